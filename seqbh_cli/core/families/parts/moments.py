"""The state of one arm: centred sums and cross-products of named columns."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from seqbh_cli.core.arrays import Floats, Values

Name = str | tuple[str, str]  # of a sum: a column's, a pair of columns', or any other
VALUE = "value"
SQUARES = VALUE, VALUE


class Moments(NamedTuple):
    """For many streams at once. A sum has an entry a stream, or is one number for all."""

    # "n" is the size. A column x has Σ(x − centre), and a pair has the sum of those products.
    sums: Mapping[Name, Any]
    # Near the data, so that values like 1e9 ± 1 keep their digits.
    centres: Mapping[str, Values] = {VALUE: 0.0}

    @classmethod
    def of(cls, n: Values, total: Floats) -> "Moments":
        return cls({"n": n, VALUE: total})

    @property
    def n(self) -> Values:
        size: Values = self.sums["n"]
        return size

    @property
    def total(self) -> Floats:
        total: Floats = self.sums[VALUE]
        return total

    def mean(self, column: str = VALUE) -> Floats:
        mean: Floats = self.centres[column] + self.sums[column] / self.n
        return mean

    def residual(self, a: str = VALUE, b: str = VALUE) -> Floats:
        """The sum of products about the columns' own means."""
        explained: Floats = self.sums[a] * self.sums[b] / self.n
        return product_in(self.sums, a, b) - explained


def product_in(sums: Mapping[Name, Any], a: str, b: str) -> Floats:
    products: Floats = sums[a, b] if (a, b) in sums else sums[b, a]
    return products


Arms = Sequence[Moments]  # one arm, or control and treatment


def excess(arms: Arms, theta: Values) -> Floats:
    """The mean, or difference of means, less `theta`. The large parts cancel first."""
    centre, shift = arms[-1].centres[VALUE], arms[-1].sums[VALUE] / arms[-1].n
    for control in arms[:-1]:
        centre, shift = centre - control.centres[VALUE], shift - control.sums[VALUE] / control.n
    found: Floats = (centre - theta) + shift
    return found
