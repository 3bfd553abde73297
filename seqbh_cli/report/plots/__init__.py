"""Figures. Only the modules within import matplotlib."""

import logging

PATHS_UP_TO = 24  # with more streams than this, running totals stand in for the paths

# With no handler, matplotlib's remarks on fonts and caches go to standard error, some of them
# while it is imported. A program that has set up logging still gets them.
logging.getLogger("matplotlib").addHandler(logging.NullHandler())
