"""The arms of a study as its user knows them. The statistics know only control and treatment."""

from collections.abc import Sequence
from typing import NamedTuple


class NamedArms(NamedTuple):
    labels: Sequence[str] = ("control", "treatment")  # the control, then each treatment
    sizes: Sequence[float] = ()  # of each, if they were stated for a listing of events
    counts_subjects: bool = False  # such a listing has at most one event a subject and stream

    def compared(self, stream: str) -> tuple[str, str]:
        return self.labels[0], self.labels[self._treatment(stream)]

    def sizes_of(self, stream: str) -> tuple[float, float]:
        return self.sizes[0], self.sizes[self._treatment(stream)]

    def _treatment(self, stream: str) -> int:
        """With several treatments, a stream's name ends in its own."""
        endings = {
            len(label): arm
            for arm, label in enumerate(self.labels)
            if arm and stream.endswith(f"/{label}")
        }
        return endings[max(endings)] if endings else 1
