"""Exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    FINISHED = 0
    BAD_DATA = 1
    USAGE = 2
    CONDITION_HOLDS = 3
    INTERRUPTED = 130
    CLOSED_PIPE = 141  # as if ended by SIGPIPE, like any other filter


MEANINGS = {
    Status.FINISHED: "Finished, whatever was decided.",
    Status.BAD_DATA: "Bad data, or a failed read or write.",
    Status.USAGE: "Wrong usage.",
    Status.CONDITION_HOLDS: "The condition of analyze --fail-on holds. The results are written.",
    Status.INTERRUPTED: "Interrupted.",
    Status.CLOSED_PIPE: "The reader of standard output closed the pipe. No error is printed.",
}
