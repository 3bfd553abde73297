"""Tells the control arm from the treatment arms, without guessing."""

from collections.abc import Callable, Collection, Iterable

from seqbh_cli.core.arrays import Ints
from seqbh_cli.core.errors import DataError
from seqbh_cli.core.limits import MAX_ARMS
from seqbh_cli.core.rows import CONTROL, NO_ARM, TREATMENT, NamedArms
from seqbh_cli.files.cells.streams import likeness_of
from seqbh_cli.files.cells.vocabulary import Unreadable, Vocabulary
from seqbh_cli.files.columns.layout import ArmSizes, Layout, arm_key
from seqbh_cli.files.sources.messages import listed, quoted
from seqbh_cli.files.sources.spelling import Context
from seqbh_cli.files.sources.table import Cells

OTHER_ARM = -2

_SELF_EVIDENT = ("control", "placebo")
_TOO_MANY = f"there are more than {MAX_ARMS:,} arms. Check `arm_col`."
_CHOOSE = "`treatment` (repeat it for several) or `each_treatment`"


class Arms:
    """Treatments are numbered from TREATMENT up."""

    def __init__(
        self, layout: Layout, context: Context, survey: Callable[[], Iterable[Cells]]
    ) -> None:
        self._layout, self._context, self._survey = layout, context, survey
        # A misspelt control would leave only treated events, and a pipe's decisions are final.
        self._needs_sizes = layout.events and (context.live or not layout.treatments)
        self._sizes = ArmSizes(layout.arm_sizes)
        self._labels: dict[str, str] = {}  # those met, by key
        self._place = ""
        self._given: dict[int, str] = {}
        self._arms: dict[str, int] = {}
        self._give(layout.control, layout.treatments)
        if layout.events:
            self._choose_among(self._sizes.labels, "`arm_size` names")
        elif layout.each_treatment:
            self._take_each()
        treatments = [label for arm, label in self._given.items() if arm != CONTROL]
        # The treatments whose labels go into the names of the streams.
        self.compared = treatments if layout.each_treatment or len(treatments) > 1 else []
        sizes = [self._sizes.of(label) for label in self._given.values() if layout.events]
        self.exposure_ratios = [size / sizes[0] for size in sizes[1:]]  # over the control's
        self._vocabulary = Vocabulary(self._arm)

    @property
    def named(self) -> NamedArms:
        """As the data spell them, so far as they have been met."""
        labels = dict(enumerate(NamedArms().labels, CONTROL)) | self._given
        labels |= {arm: self._labels[key] for key, arm in self._arms.items() if key in self._labels}
        if not self._layout.events:
            return NamedArms(tuple(labels.values()))
        sizes = tuple(map(self._sizes.of, labels.values()))
        return NamedArms(tuple(labels.values()), sizes, self._layout.gives("subject"))

    def read(self, cells: Cells) -> Ints:
        """CONTROL, a treatment, NO_ARM or OTHER_ARM for each row."""
        self._place = _place_of(cells)
        return self._vocabulary.translate(cells)

    def finish(self, other_rows: int) -> None:
        """Check and announce what only the last row settles."""
        if not self._labels:
            self._report_empty_column()
            return
        if CONTROL not in self._arms.values():
            raise self._unsettled()
        met = {self._arms.get(key) for key in self._labels}
        strangers = self._labels.keys() - self._arms - self._sizes.labels.keys()
        for arm in sorted({CONTROL, TREATMENT, *self._given} - met):
            # An arm may have had no event yet, but beside a stranger it may be misspelt.
            if strangers and len(self._labels) > 1:
                raise self._unsettled()
            word = "control" if arm == CONTROL else "treatment"
            label = f" ({quoted(self._given[arm])})" if arm in self._given else ""
            self._context.warn(f"{self._place}: the {word} arm{label} has no rows yet.")
        if other_rows:
            others = (label for key, label in self._labels.items() if key not in self._arms)
            self._context.warn(
                f"{self._place}: rows of other arms were left out: {other_rows:,}, "
                f"of {listed(others, 10)}."
            )

    def _give(self, control: str | None, treatments: Collection[str]) -> None:
        distinct = {arm_key(label): label.strip() for label in treatments}
        self._given = {} if control is None else {CONTROL: control}
        self._given |= dict(enumerate(distinct.values(), TREATMENT))
        self._arms = {arm_key(label): arm for arm, label in self._given.items()}

    def _choose_among(self, labels: dict[str, str], source: str) -> None:
        """Settle the arms before any row is read, from a list of them all."""
        layout, found = self._layout, f"{source} {listed(labels.values(), 10)}"
        control = layout.control
        if control is None:
            evident = [labels[k] for k in _SELF_EVIDENT if k in labels and k not in self._arms]
            if len(evident) != 1:
                raise DataError(f"{found}. Say which is the control, with `control`.")
            control = evident[0]
            self._context.note(f"The arm {quoted(control)} is taken as the control.")
        if arm_key(control) not in labels:
            raise DataError(f"{found}, and `control` {quoted(control)} is not among them.")
        others = [label for key, label in labels.items() if key != arm_key(control)]
        if not others:
            raise DataError(f"{found}, and no treatment to compare with it.")
        if len(others) > 1 and not (layout.treatments or layout.each_treatment):
            raise DataError(f"{found}. Say which to compare, with {_CHOOSE}.")
        self._give(control, layout.treatments or others)

    def _take_each(self) -> None:
        """Any label becomes a treatment and counts in K, even a slip of the pen, so show them."""
        self._meet_all()
        if not self._labels:
            problem = f"{self._place}: no row has an arm." if self._place else ""
            raise DataError(problem or "The data have a header but no rows.")
        self._choose_among(dict(sorted(self._labels.items())), f"{self._place}: the arms are")
        control, *treatments = self._given.values()
        self._context.note(f"Compared with {quoted(control)}: {listed(treatments, 10)}.")
        by_likeness: dict[str, str] = {}
        for label in self._labels.values():
            if (alike := by_likeness.setdefault(likeness_of(label), label)) != label:
                self._context.warn(
                    f"{self._place}: {quoted(alike)} and {quoted(label)} differ only in spaces or "
                    "marks, and are separate arms."
                )

    def _report_empty_column(self) -> None:
        if self._place and "arm" in self._layout.named:
            raise DataError(
                f"{self._place}: no row has an arm. Fill it in, or name another column."
            )
        if self._place:
            self._context.warn(
                f"{self._place}: the arm column is empty, so this is read as a study of one arm. "
                "If it is one, give `arm_col=none`."
            )

    def _arm(self, text: str) -> int:
        key = self._meet(text)
        if key is None:
            return NO_ARM
        if key in self._arms:
            return self._arms[key]
        if len(self._labels) > MAX_ARMS:
            raise Unreadable(_TOO_MANY)
        if self._needs_sizes and key not in self._sizes.labels:
            lack = self._sizes.lacks(text.strip())
            raise Unreadable(f"t{lack[1:]} Add it, or leave its rows out with `where`.")
        taken = set(self._arms.values())
        if CONTROL not in self._given and key in _SELF_EVIDENT:
            if CONTROL in taken:
                raise self._unsettled()
            self._context.note(f"The arm {quoted(text.strip())} is taken as the control.")
            self._arms[key] = CONTROL
        elif TREATMENT not in self._given:
            if TREATMENT in taken:
                raise self._unsettled()
            self._arms[key] = TREATMENT
        return self._arms.get(key, OTHER_ARM)

    def _meet(self, text: str) -> str | None:
        key = arm_key(text)
        if key not in self._arms and self._context.is_missing(text):
            return None
        self._labels.setdefault(key, text.strip())
        return key

    def _meet_all(self) -> None:
        for cells in self._survey():
            self._place = _place_of(cells)
            for text in cells.text().unique()[: 2 * MAX_ARMS].to_pylist():
                self._meet(text)
            if len(self._labels) > MAX_ARMS:
                raise DataError(f"{self._place}: {_TOO_MANY}")

    def _unsettled(self) -> DataError:
        self._meet_all()
        found = f"{self._place}: the arms are {listed(self._labels.values(), 10)}"
        for arm, label in self._given.items():
            if arm_key(label) not in self._labels:
                option = "control" if arm == CONTROL else "treatment"
                return DataError(f"{found}, and `{option}` {quoted(label)} is not among them.")
        evident = sum(key in _SELF_EVIDENT for key in self._labels) == 1
        needed = ["`control`"] * (CONTROL not in self._given and not evident)
        needed += [_CHOOSE] * (TREATMENT not in self._given and len(self._labels) > 2)
        return DataError(f"{found}. Say which to compare, with {' and '.join(needed)}.")


def _place_of(cells: Cells) -> str:
    return f"{cells.file}, column {quoted(cells.column)}"
