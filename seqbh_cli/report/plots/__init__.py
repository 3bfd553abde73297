"""Figures. Only the modules within import matplotlib."""

import logging

# With no handler, matplotlib's remarks on fonts and caches go to standard error, some of them
# while it is imported. A program that has set up logging still gets them.
logging.getLogger("matplotlib").addHandler(logging.NullHandler())
