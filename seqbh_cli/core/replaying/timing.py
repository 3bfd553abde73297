"""What the looks could see of subjects who are observed over time."""

from dataclasses import dataclass

from seqbh_cli.core.arrays import Flags


@dataclass(frozen=True)
class Timing:
    followed: bool  # some rows were subjects, followed from their times of entry
    accrued: bool  # some streams' time at risk was added up as it passed
    counted_whole: bool  # censored times had no entry, and each counted whole at its row
    passes_a_look: bool  # the longest follow-up ends a day after a listed look
    revised: bool  # a subject's later rows changed the value that an earlier look had seen
    scattered: bool  # rows were only numbered, and a subject's were apart but counted at the last
    unseen: Flags  # the streams that ran out of looks before their subjects' last rows
