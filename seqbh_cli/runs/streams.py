"""What a study file says of each stream, and which keys at its top reach that stream."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from seqbh_cli.core.catalogue import FAMILIES
from seqbh_cli.core.designing.request import BLANK, Named, Request
from seqbh_cli.core.errors import NAMED_SETTING, SeqbhError
from seqbh_cli.core.families import completed, family_of, require_taken
from seqbh_cli.core.families.family import Family
from seqbh_cli.core.hypothesis import OF_COLUMNS, REFINEMENTS, Hypothesis
from seqbh_cli.core.rows import ROLES
from seqbh_cli.core.settings import Settings
from seqbh_cli.files.sources.spelling import Spelling
from seqbh_cli.options import Given
from seqbh_cli.options.data import LAYOUT, SPELLING
from seqbh_cli.options.study_file import StudyFile, key_of
from seqbh_cli.options.testing import HYPOTHESIS, PROCEDURE
from seqbh_cli.runs.caller import Caller
from seqbh_cli.runs.open_request import Entry, OpenRequest, plans_of
from seqbh_cli.wording import some

_SHOW_ARMS = ("arm_col", "control", "treatment", "each_treatment", "arm_suffixes", "events")
_ON_A_SCALE = ("null", "alt", "baseline")
_OF_MEANS = {"t", "normal", "bounded"}
_OF_COLUMNS = {option.name for option in LAYOUT if option.scope == "stream"}
Values = Mapping[str, Any]


class StudyStreams:
    """Making one refuses the file, if it has faults."""

    def __init__(
        self, given: Given, study: StudyFile, hypothesis: Callable[[Values], Hypothesis]
    ) -> None:
        self._given, self._study, self._hypothesis = given, study, hypothesis
        self._reads_data = reads_data = given.command == "analyze"
        # Without data, what the file says of their layout must tell the number of arms.
        self._layout = given if reads_data else Given("analyze", {}, **study.stated)
        self._arms = 2 if self._layout.has(" or ".join(_SHOW_ARMS)) else None
        self._top = _columns_in(study.stated)
        self._top |= given.among(o for o in given.options.values() if o.scope == "stream")
        if not reads_data and self._arms:
            self._top.setdefault("arms", self._arms)
        self._is_open = reads_data and not given["wide"]  # to unlisted streams
        own = given.streams
        if not reads_data:
            own = {name: _columns_in(study.streams[name]) | own[name] for name in own}
        self._parts = {name: self._whole_of(name) for name in own}
        self._own = {name: own[self._parts[name]] | own[name] for name in own}
        self._unsuited = {name: self._unsuited_to(own) for name, own in self._own.items()}
        self._check_settings()
        self._check_streams()
        if study.faults:
            self._find_faults({})
        study.refuse_faults()

    @property
    def columns(self) -> dict[str, Given]:
        """The options of each stream that is read as one. None is listed if all are read alike."""
        found = {}
        for name in (name for name, whole in self._parts.items() if name == whole):
            given = self._given.of_stream(dict.fromkeys(self._unsuited[name]) | self._own[name])
            if given["wide"] and not given.has("value_col or end_col"):
                given = given.of_stream({"value_col": (name,)})
            found[name] = given
        read = [(each.columns, each["unit"]) for each in (self._given, *found.values())]
        return found if self._given["wide"] or read.count(read[0]) < len(read) else {}

    def request(self, request: Request, caller: Caller) -> Request:
        """A key that some stream must not have goes to the entries of those that may."""
        top, reads_data = self._top, self._reads_data
        if not self._own:
            return request if reads_data else replace(request, options=self._hypothesis(top))
        handed = {key for own in self._own.values() for key in own if own[key] is None}
        handed.update(OF_COLUMNS, *self._unsuited.values())
        # A refinement that suits no stream stays, to be refused.
        suit_none = {*REFINEMENTS}.intersection(*self._unsuited.values())
        handed -= suit_none - {"effect"}

        def entry(own: Values, unsuited: Sequence[str]) -> Hypothesis:
            inherited = {key: top[key] for key in top.keys() & handed - {*unsuited}}
            return self._hypothesis({**inherited, **own})

        table = {name: entry(own, self._unsuited[name]) for name, own in self._own.items()}
        plans = plans_of(self._own)
        self._note_keys_left_off(caller)
        return OpenRequest.of(
            request,
            options=self._hypothesis({key: top[key] for key in top.keys() - handed}),
            table=table if reads_data else self._comparisons(table),
            plans=plans if reads_data else self._comparisons(plans),
            own_sizes=True,
            table_label=self._study.name,
            others=entry({}, self._unsuited_to({})) if self._is_open else None,
            explain=self._explain,
        )

    def keys_behind(self, message: str) -> str:
        """A sentence for a later error, which says that the settings in it are the file's."""
        stated = set(self._study.top).union(*self._study.streams.values()) - self._given.typed
        keys = dict.fromkeys(key_of(n) for n, _ in NAMED_SETTING.findall(message) if n in stated)
        return f" (See {', '.join(keys)} in {self._study.name}.)" if keys else ""

    def _whole_of(self, name: str) -> str:
        """The listed stream of which this is one segment or comparison; or else itself."""
        if _columns_in(self._study.streams[name]):
            return name
        wholes = []
        starts = [0, *(at + 1 for at, mark in enumerate(name) if mark == "/")]
        for start in starts if self._layout.has("wide with stream_col") else [0]:
            wholes.append(name[start:])
            if self._layout.has("treatment or each_treatment or arm_suffixes"):
                wholes.append(name[start:].rpartition("/")[0])
        return min((each for each in wholes if each in self._given.streams), key=len)

    def _unsuited_to(self, own: Values) -> list[str]:
        stated = {**self._top, **own}
        if stated.get("family") is None:
            return []
        effects = FAMILIES[stated["family"]].effects
        if "effect" not in own and stated.get("effect") not in effects:
            stated["effect"] = None
        unsuited = [key for key in _ON_A_SCALE if not _means_the_same(key, self._top, stated)]
        if "effect" not in own and (len(effects) < 2 or stated["effect"] is None):
            stated["effect"] = None
            unsuited.append("effect")
        bare = {key: stated.get(key) for key in ("family", "arms", "range")}
        for family in (self._families(stated) or self._families(bare))[:1]:
            unsuited += [key for key in REFINEMENTS if key != "effect" and key not in family.takes]
            unsuited += [key for key in _OF_COLUMNS if not _reads(family, key)]
        return [key for key in unsuited if key in self._top and key not in own]

    def _families(self, stated: Values) -> list[Family]:
        found = []
        for arms in self._possible_arms(stated.get("arms")):
            with suppress(SeqbhError):
                found.append(family_of(self._hypothesis({**stated, "arms": arms})))
        return found

    def _possible_arms(self, stated: int | None) -> list[int | None]:
        if stated or self._arms:
            return [stated or self._arms]
        return [2, None] if self._reads_data else [None]

    def _comparisons(self, table: Mapping[str, Entry]) -> Mapping[str, Entry]:
        """The streams that an analysis would have, for a command that reads no data."""
        from seqbh_cli.files.columns.side_by_side import arm_label  # loads pyarrow
        from seqbh_cli.files.rows.comparisons import Comparisons

        labels = self._layout["treatment"] or ()
        if suffixes := self._layout["arm_suffixes"]:
            labels = [arm_label(each.strip()) for each in suffixes.split(",")[1:]]
        return Comparisons(labels if len(labels) > 1 else ()).table(table)

    def _note_keys_left_off(self, caller: Caller) -> None:
        for key in _ON_A_SCALE:
            if names := [name for name, keys in self._unsuited.items() if key in keys]:
                caller.note(f"`{key}` is not applied to streams on another scale: {some(names)}.")
        for key in sorted(self._given.typed):
            if names := [name for name, own in self._study.streams.items() if key in own]:
                caller.warn(f"`{key}` overrides what {self._study.name} says for {some(names)}.")

    def _check_settings(self) -> None:
        """Each alone, so that one fault hides no other, and then all together."""
        settings = self._given.among(PROCEDURE)
        settings.pop("critical_values", None)
        for name, value in self._given.among(SPELLING).items():
            if name not in self._given.typed:
                self._try(None, lambda: Given("design", {name: value}).into(Spelling))  # noqa: B023
        count = len(self._study.faults)
        for name in settings.keys() - self._given.typed - {"boundary"}:
            self._try(None, lambda: Settings.of({"K": 1, name: settings[name]}))  # noqa: B023
        may_wait = self._given.has("power or design or critical_values") or plans_of(self._own)
        is_overridden = settings.keys() & self._given.typed
        if len(self._study.faults) == count and not (may_wait or is_overridden):
            self._try(None, lambda: Settings.of({"K": 1, **settings}))

    def _check_streams(self) -> None:
        study, given = self._study, self._given
        has_looks = any("looks" in each for each in (study.top, *study.streams.values()))
        is_unsized = "power" in study.stated and not given.has("power or design")
        if has_looks and is_unsized and "looks" not in given.typed:
            study.fault(
                "Beside `power`, the `looks` are only relative. Run seqbh design, and then name "
                "its file with `design`, or write its sizes here in place of `power`."
            )
        is_listing = not self._reads_data and self._layout.has("events")
        if is_listing and not given.has("exposure_ratio or design"):
            study.fault("To plan for `events`, give `exposure_ratio`, as `arm_size` has it.")
        if not self._own:
            return
        if other := given.has("hypotheses or columns"):
            study.fault(f"The streams are listed here, so leave out `{other}`.")
        other = self._layout.has("each_treatment or wide with stream_col")
        if not self._reads_data and other:
            remedy = "Plan one segment"
            if "treatment" in other:
                remedy = "Name the arms with `treatment` in the file"
            study.fault(
                f"With `{other.split()[-1]}` only the data can tell how many streams there are. "
                f"{remedy}, or plan with `K` and no study file."
            )
        columns = self.columns if self._reads_data else {}
        is_censored = any(each.has("event_col or censor_col") for each in columns.values())
        for name, each in columns.items():
            stated = each.among(HYPOTHESIS)
            for family in self._families(stated)[:1] if stated.get("family") else ():
                has_code = each.has("event_col or censor_col")
                if is_censored and "event" in family.support.reads and not has_code:
                    study.fault("Beside censored times, this needs its own `event_col`.", name)
                for key in _columns_in(self._own[name]):
                    if each.has(key) and not _reads(family, key):
                        study.fault(f"{key_of(key)} does not serve `family={family.name}`.", name)

    def _explain(self, in_data: Named) -> None:
        self._find_faults(in_data)
        self._study.refuse_faults()

    def _find_faults(self, in_data: Named) -> None:
        """Those of each stream's hypothesis, unless they may follow from a fault already found."""
        at_fault = set(self._study.faults.values())
        for name, own in self._own.items():
            stated = {**self._top, **dict.fromkeys(self._unsuited[name]), **own}
            awaits_data = self._is_open and name not in in_data  # which may state a part of it
            if not (
                at_fault & {None, name}
                or self._given["design"]
                or (awaits_data and None in (stated.get("family"), stated.get("null")))
            ):
                self._try(name, lambda: self._complete(stated, own, in_data.get(name, BLANK)))  # noqa: B023

    def _complete(self, stated: Values, own: Values, read: Hypothesis) -> None:
        hypothesis = self._hypothesis(stated).filled_from(read)
        *others, last = self._possible_arms(hypothesis.arms)

        def check(arms: int | None) -> None:
            require_taken(self._hypothesis(own), [completed(hypothesis._replace(arms=arms))])

        for arms in others if read == BLANK else ():
            with suppress(SeqbhError):
                return check(arms)
        return check(last)

    def _try(self, stream: str | None, check: Callable[[], object]) -> None:
        try:
            check()
        except SeqbhError as error:
            self._study.fault(str(error), stream)


def _columns_in(stated: Values) -> dict[str, Any]:
    return {key: value for key, value in stated.items() if key in _OF_COLUMNS}


def _reads(family: Family, key: str) -> bool:
    """Whether the family has a use for this option about columns."""
    if key == "size_col":
        return not family.support.follows_up
    role = ROLES["event" if key == "unit" else key.removesuffix("_col")]
    is_taken = key in OF_COLUMNS and OF_COLUMNS[key][0] in family.takes
    return role.is_basic or role.column in family.support.reads or is_taken


def _means_the_same(key: str, top: Values, stream: Values) -> bool:
    """Of a key on the parameter's scale. A ratio has no unit, so it serves any family."""
    families = {top.get("family") or stream["family"], stream["family"]}
    is_alike = len(families) == 1 or families <= _OF_MEANS
    if key == "baseline" or not (top.get("family") or top.get("effect")):
        return is_alike
    usual = next(iter(FAMILIES[stream["family"]].effects), None)
    effect = stream.get("effect") or usual
    if top.get("effect") == "ratio":
        return effect == "ratio"
    return is_alike and effect == (top.get("effect") or usual)
