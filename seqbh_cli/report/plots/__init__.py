"""Figures. Only the modules within import matplotlib, and none in `content` does."""

PATHS_UP_TO = 24  # with more streams than this, running totals stand in for the paths
