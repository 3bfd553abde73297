"""Self-contained pages for people who do not know the program. They need no matplotlib."""
