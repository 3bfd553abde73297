"""The range of an axis, its title, and round numbers along it."""

import math
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from seqbh_cli.core.arrays import Floats, Values
from seqbh_cli.core.designing.design import StreamGroup
from seqbh_cli.core.replaying.results.result import Result
from seqbh_cli.core.statistic import Mixture
from seqbh_cli.wording import harmless, moment, with_minus

MARGIN = 0.08  # of the range, at each end
REACH = 1.5  # how many times the needed range a wanted value may lie outside it
LONG_LABEL = 6  # characters
_STATISTICS = {"llr": "Log-likelihood ratio", "z": "Signed root z", "pvalue": "Sequential p-value"}


class Scale(NamedTuple):
    low: float
    high: float
    is_log: bool = False

    @classmethod
    def framing(cls, needed: Floats, wanted: Floats, is_log: bool = False) -> "Scale":
        """Show all of `needed`, and of `wanted` what does not flatten it.

        Early critical values can be many times the last ones, as O'Brien and Fleming's are.
        """
        needed, wanted = (_straightened(each, is_log) for each in (needed, wanted))
        needed, wanted = needed[np.isfinite(needed)], wanted[np.isfinite(wanted)]
        reach = REACH * np.ptp(needed) or np.inf
        shown = np.append(needed, np.clip(wanted, needed.min() - reach, needed.max() + reach))
        margin = MARGIN * (np.ptp(shown) or max(abs(shown[0]), 1))
        limits = np.array([shown.min() - margin, shown.max() + margin])
        low, high = (10 ** np.clip(limits, -300, 300) if is_log else limits).tolist()
        return cls(low, high, is_log)

    def place(self, values: Values) -> Floats:
        """From 0 to 1 for values on the scale."""
        low, high = _straightened(np.array([self.low, self.high]), self.is_log)
        return np.asarray((_straightened(values, self.is_log) - low) / (high - low))

    def ticks(self, most: int = 6, *, whole: bool = False) -> dict[float, str]:
        """Round values with their labels; fewer if those are long."""
        choices = _round_steps(self.low, self.high, whole)
        if self.is_log and self.high > 3 * self.low:
            choices = _round_ratios(self.low, self.high)
        values = next((each for each in choices if len(each) <= most), [])
        labels = {value: _label(value) for value in values}
        if max(map(len, labels.values()), default=0) > LONG_LABEL and len(labels) > 4:
            return self.ticks(4, whole=whole)
        return labels

    def placed(self, ticks: dict[float, str]) -> dict[float, str]:
        """The same labels, by their places."""
        return {float(self.place(value)): label for value, label in ticks.items()}


def brief(time: Any) -> str:
    return moment(time).removesuffix("+00:00")  # `time_title` says UTC


def time_title(result: Result, roles: Mapping[str, str]) -> str:
    """`roles` names the column that plays each part."""
    timeline = result.timeline
    follows_up = result.usage.timing.followed
    if not timeline.timed and not follows_up:
        return f"Row within its {'arm' if result.usage.paired else 'stream'}"
    [example] = timeline.labels(timeline.last)
    is_clock = isinstance(example, datetime)
    kind = "Date" if isinstance(example, date) and not is_clock else "Time"
    columns = roles.get("time", "")
    if follows_up:  # a subject counts at the end of its follow-up
        kind = kind if timeline.timed else "Follow-up"
        columns = " + ".join(filter(None, [columns, roles.get("value")]))
    details = ", ".join(filter(None, [columns, "UTC" if is_clock and example.tzinfo else ""]))
    return harmless(f"{kind} ({details})" if details and details.lower() != kind.lower() else kind)


def statistic_name(group: StreamGroup) -> str:
    if isinstance(group.statistic, Mixture):
        return "Log evidence"
    return _STATISTICS.get(group.statistic.scale, "Statistic")


def statistic_scale(group: StreamGroup, needed: Floats, wanted: Floats) -> Scale:
    """It includes no evidence at all, which is a p-value of 1 and otherwise 0."""
    is_p_value = group.statistic.scale == "pvalue"
    return Scale.framing(np.append(needed, float(is_p_value)), wanted, is_p_value)


@np.errstate(divide="ignore", invalid="ignore")
def _straightened(values: Values, is_log: bool) -> Floats:
    return np.asarray(np.log10(values) if is_log else values, dtype=np.float64)


def _label(value: float) -> str:
    text = f"{value:,.14g}" if abs(value) >= 1e4 else f"{value:.14g}"  # a year takes no comma
    return with_minus(text)


def _round_steps(low: float, high: float, whole: bool) -> Iterator[list[float]]:
    """Finest first."""
    unit = 10.0 ** math.floor(math.log10(max((high - low) / 10, 1.0 if whole else 1e-300)))
    for step in (unit * times for times in (1, 2, 5, 10, 20, 50)):
        yield [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _round_ratios(low: float, high: float) -> Iterator[list[float]]:
    """Finest first."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3):
        values = (digit * 10.0**power for power in powers for digit in digits)
        yield [each for each in values if low <= each <= high]
    for stride in 1, 2, 5, 10, 20, 50, 100, 500:
        yield [10.0**power for power in powers[1:-1] if power % stride == 0]
