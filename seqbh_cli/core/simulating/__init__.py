"""From a design and a truth to operating characteristics."""
