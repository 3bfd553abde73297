"""Figures. Only the modules within import matplotlib."""

PATHS_UP_TO = 24  # with more streams than this, the timeline alone is drawn
