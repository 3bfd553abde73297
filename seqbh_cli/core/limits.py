"""Sizes past which a request or a table is refused at once instead of exhausting memory."""

MAX_K = 10_000_000
MAX_STREAMS = 2_000_000  # that are held; K may count others, which have no data
MAX_LOOKS = 10_000
MAX_CRITICAL_VALUES = 20_000_000  # looks × levels, over all the distinct tables of a design
MAX_DIMENSION = 100  # of a vector observation
MAX_CORRELATED_STREAMS = 5_000  # with a full covariance matrix
MAX_CALIBRATIONS = 2_000  # distinct forms of stream that each need their own calibration
MAX_REPS = 10_000_000
MAX_TRACE_ROWS = 50_000_000
MAX_MAGNITUDE = 1e50  # of any number, so that squares and their ratios stay finite
MAX_JOBS = 1024
MAX_LINE_BYTES = 8 << 20
MAX_COLUMNS = 100_000
MAX_NAME_LENGTH = 1_000
MAX_ARMS = 1_000
MAX_TIME_LABELS = 1_000_000
PATHS_UP_TO = 24  # in a plot of more streams, running totals stand in for the paths
EXACT_IN_A_FLOAT = 2**53  # every whole number up to here
