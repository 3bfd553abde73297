"""Which column has which role, and the doubts about that."""
