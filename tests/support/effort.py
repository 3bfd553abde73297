"""SEQBH_EVERY_TEST=1 runs in full the tests of which the suite has a short version."""

import os

EVERY_TEST = bool(os.environ.get("SEQBH_EVERY_TEST"))


def short_or_full(short, full):
    return full if EVERY_TEST else short
