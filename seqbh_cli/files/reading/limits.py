"""Sizes past which a table is refused at once instead of exhausting memory."""

MAX_LINE_BYTES = 8 << 20
MAX_COLUMNS = 100_000
MAX_NAME_LENGTH = 1_000
MAX_ARMS = 1_000
MAX_TIME_LABELS = 1_000_000
EXACT_IN_A_FLOAT = 2**53  # every whole number up to here
