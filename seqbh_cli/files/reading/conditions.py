"""The conditions of `where`, as the user writes them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from seqbh_cli.core.errors import SettingError
from seqbh_cli.files.reading.header import Header
from seqbh_cli.files.reading.messages import quoted

_SIGN = re.compile(r"!=|<>|<=|>=|==|=|<|>")
_SAME_SIGNS = {"==": "=", "<>": "!="}


@dataclass(frozen=True)
class Condition:
    column: int
    sign: str
    operand: str
    written: str
    is_quoted: bool

    @property
    def orders(self) -> bool:
        return self.sign not in ("=", "!=")


def column_named(written: str) -> str:
    """Before any table is at hand."""
    return _SIGN.split(written)[0].strip()


def parse_condition(written: str, header: Header) -> Condition:
    """A column's name may hold a sign too, so each is tried."""
    signs = list(_SIGN.finditer(written))
    if not signs or not written[: signs[0].start()].strip():
        raise SettingError(
            "`where` takes a column, one of = != < <= > >= and a value, in quotes for the shell, "
            f"as in 'age>=65'; got {quoted(written)}."
        )
    sign = next((each for each in signs if header.matching(written[: each.start()])), signs[0])
    column = Header(header.table).named(written[: sign.start()].strip(), "where")
    operand = written[sign.end() :].strip()
    if is_quoted := len(operand) > 1 and operand[0] == operand[-1] and operand[0] in "'\"":
        operand = operand[1:-1].strip()
    return Condition(column, _SAME_SIGNS.get(sign[0], sign[0]), operand, written, is_quoted)


def alternatives(conditions: Sequence[Condition]) -> list[list[Condition]]:
    """A row must meet one condition of each list. Those that can find no fault come first."""
    groups: dict[int | Condition, list[Condition]] = {}
    for condition in sorted(dict.fromkeys(conditions), key=lambda each: each.orders):
        key = condition.column if condition.sign == "=" else condition
        groups.setdefault(key, []).append(condition)
    return list(groups.values())
