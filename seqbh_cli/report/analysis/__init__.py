"""What an analysis found, in sentences."""
