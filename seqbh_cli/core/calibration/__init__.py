"""Critical values that make a statistic cross with a given probability (eq. typeI, FDRtypeI).

`shapes`, `spending` and `llr` are the entry points, and `laws` holds their vocabulary. Beneath
them lie two recursions: `survival` for continuous statistics and `counts` for lattices.
"""
