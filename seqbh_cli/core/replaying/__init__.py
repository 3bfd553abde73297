"""From rows of data to decisions."""
