"""The plain form of every family in the catalogue."""

from seqbh_cli.core.catalogue import FAMILIES as CATALOGUE
from seqbh_cli.core.errors import SettingError
from seqbh_cli.core.families import completed, family_of
from seqbh_cli.core.hypothesis import Hypothesis


def made(name, **fields):
    return family_of(completed(Hypothesis.of({"family": name, "null": 0.5, **fields})))


def _plain_forms():
    for name, entry in CATALOGUE.items():
        for arms in 1, 2:
            try:
                family = made(name, arms=arms, range=(0, 5), **dict.fromkeys(entry.own, 2))
            except SettingError as error:
                assert "-arm test" in str(error)
            else:
                yield (name, family.arms), family


FAMILIES = dict(_plain_forms())
