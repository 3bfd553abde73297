"""Tells the control arm from the treatment arm, without guessing."""

import math
import unicodedata
from collections.abc import Callable, Iterable

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.errors import DataError, Notices, SettingError
from seqbh_cli.core.rows import CONTROL, NO_ARM, TREATMENT
from seqbh_cli.files.reading.limits import MAX_ARMS
from seqbh_cli.files.reading.messages import listed, quoted
from seqbh_cli.files.reading.numbers import missing_words
from seqbh_cli.files.reading.options import Layout, Spelling
from seqbh_cli.files.reading.table import Cells
from seqbh_cli.files.reading.vocabulary import Unreadable, Vocabulary

OTHER_ARM = 2

_SELF_EVIDENT = ("control", "placebo")


class Arms:
    def __init__(
        self,
        layout: Layout,
        spelling: Spelling,
        notices: Notices,
        survey: Callable[[], Iterable[Cells]],
    ) -> None:
        given = {CONTROL: layout.control, TREATMENT: layout.treatment}
        self._given = {arm: label for arm, label in given.items() if label is not None}
        self._arms = {_key(label): arm for arm, label in self._given.items()}
        if len(self._arms) < len(self._given):
            raise SettingError("`control` and `treatment` must name different arms.")
        self._missing = missing_words(spelling)
        self._notices = notices
        self._survey = survey
        self._labels: dict[str, str] = {}  # those met, by key
        self._place = ""
        self._vocabulary = Vocabulary(self._arm)

    def read(self, cells: Cells) -> Ints:
        """CONTROL, TREATMENT, NO_ARM or OTHER_ARM for each row."""
        self._place = f"{cells.file}, column {quoted(cells.column)}"
        return self._vocabulary.translate(cells)

    def finish(self, other_rows: int) -> None:
        """Check and announce what only the last row settles."""
        met = {self._arms.get(key) for key in self._labels}
        if self._labels and CONTROL not in self._arms.values():
            raise self._unsettled()
        for arm, word in ((CONTROL, "control"), (TREATMENT, "treatment")):
            if self._labels and arm not in met:
                if len(self._labels) > 1:
                    raise self._unsettled()
                label = f" ({quoted(self._given[arm])})" if arm in self._given else ""
                self._notices.warn(f"{self._place}: the {word} arm{label} has no rows yet.")
        if other_rows:
            others = (label for key, label in self._labels.items() if key not in self._arms)
            self._notices.warn(
                f"{self._place}: rows of other arms were left out: {other_rows:,}, "
                f"of {listed(others, 10)}."
            )

    def _arm(self, text: str) -> int:
        key = self._meet(text)
        if key is None:
            return NO_ARM
        if key in self._arms:
            return self._arms[key]
        if len(self._labels) > MAX_ARMS:
            raise Unreadable(f"there are more than {MAX_ARMS:,} arms. Check `arm_col`.")
        taken = set(self._arms.values())
        if CONTROL not in self._given and key in _SELF_EVIDENT:
            if CONTROL in taken:
                raise self._unsettled()
            self._notices.note(f"The arm {quoted(text.strip())} is taken as the control.")
            self._arms[key] = CONTROL
        elif TREATMENT not in self._given:
            if TREATMENT in taken:
                raise self._unsettled()
            self._arms[key] = TREATMENT
        return self._arms.get(key, OTHER_ARM)

    def _meet(self, text: str) -> str | None:
        key = _key(text)
        if key not in self._arms and text.strip().lower() in self._missing:
            return None
        self._labels.setdefault(key, text.strip())
        return key

    def _unsettled(self) -> DataError:
        for cells in self._survey():
            for text in cells.text().unique()[:MAX_ARMS].to_pylist():
                self._meet(text)
            if len(self._labels) > MAX_ARMS:
                break
        found = f"{self._place}: the arms are {listed(self._labels.values(), 10)}"
        for arm, label in self._given.items():
            if _key(label) not in self._labels:
                option = "control" if arm == CONTROL else "treatment"
                return DataError(f"{found}, and `{option}` {quoted(label)} is not among them.")
        evident = sum(key in _SELF_EVIDENT for key in self._labels) == 1
        needed = ["`control`"] * (CONTROL not in self._given and not evident)
        needed += ["`treatment`"] * (TREATMENT not in self._given and len(self._labels) > 2)
        return DataError(f"{found}. Say which to compare, with {' and '.join(needed)}.")


def _key(label: str) -> str:
    """One key for 0, 0.0 and false, and for labels that differ only in case."""
    word = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    try:
        number = float({"false": "0", "true": "1"}.get(word, word).replace(",", "."))
    except ValueError:
        return word
    return repr(number + 0.0) if math.isfinite(number) and "_" not in word else word
