"""The release number, kept apart so that reading it imports nothing."""

__version__ = "1.2.0"
