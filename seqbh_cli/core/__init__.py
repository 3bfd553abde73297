"""The statistics. Nothing here knows a file, a terminal or an option."""
