"""What the figures show. `plots` draws it with matplotlib, and `html` in SVG."""
