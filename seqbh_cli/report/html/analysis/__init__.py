"""The page of `analyze`, with a module for each of its larger sections."""
