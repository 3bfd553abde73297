"""A/A tests: the analysis again, on the study's own rows with their arms dealt afresh."""
