"""Tables in and out, and the design file."""
