"""Sizes past which a request is refused at once instead of exhausting memory."""

MAX_STREAMS = 2_000_000
MAX_LOOKS = 10_000
MAX_CRITICAL_VALUES = 20_000_000  # looks × levels, over all the distinct tables of a design
MAX_DIMENSION = 100  # of a vector observation
MAX_CORRELATED_STREAMS = 5_000  # with a full covariance matrix
