"""What the figures show, apart from how it is drawn. The HTML pages draw the same in SVG."""
