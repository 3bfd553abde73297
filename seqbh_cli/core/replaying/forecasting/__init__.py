"""What may become of the open streams (man/forecasts.md)."""
