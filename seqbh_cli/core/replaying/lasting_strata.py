"""The sums of strata that grow from look to look."""

import numpy as np

from seqbh_cli.core.arrays import Floats, Ints, stable_order
from seqbh_cli.core.families.parts.accumulators import Accumulator, Key, Terms
from seqbh_cli.core.replaying.arrangement import Runs


class LastingStrata:
    """A stream that does not use all the rows that it is offered has stopped, so all are kept."""

    def __init__(self) -> None:
        self._held: dict[Key, Floats] = {}  # by the number of the stratum

    def added(self, accumulator: Accumulator, terms: Terms, stratum: Ints) -> Terms:
        """These terms, in time order, with what each changes in its stratum's comparison."""
        order, now, before = stable_order(stratum), {}, {}
        runs, back = Runs(stratum[order]), np.argsort(order)
        for key, term in terms.items():
            held = self._held.get(key, np.zeros(0))
            held = self._held[key] = np.pad(held, (0, max(runs.streams[-1] + 1 - len(held), 0)))
            now[key] = runs.accumulate(term[order], held[runs.streams])
            before[key] = runs.previous(now[key], held[runs.streams])
            held[runs.streams] = now[key][runs.last()]
        now, before = accumulator.of_a_time(now), accumulator.of_a_time(before)
        return {key: terms[key] if key in terms else (now[key] - before[key])[back] for key in now}
