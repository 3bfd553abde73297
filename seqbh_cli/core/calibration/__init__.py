"""Critical values that make a statistic cross with a given probability.

The conditions are equations (4), (5) and (16) of Bartroff and Song, in sections 3.1 and 4.

`shapes`, `spending` and `llr` are the entry points, and `laws` holds their vocabulary. Beneath
them lie two recursions: `survival` for continuous statistics and `lattice` for counts.
"""
