"""The limits of calibration. Work is estimated beforehand, so a refusal comes at once."""

from seqbh_cli.core.arrays import Floats
from seqbh_cli.core.errors import SettingError

MAX_SECONDS = 60.0  # as estimated for one ordinary core; nothing here reads a clock
MIN_LEVEL = 1e-12
MAX_SIZE = 1e12
MAX_LATTICE_CELLS = 30_000_000  # boundaries × counts, or boundaries × looks, held at a time


def check_levels(levels: Floats) -> None:
    if not (levels[0] >= MIN_LEVEL and levels[-1] < 1):
        raise SettingError(
            f"Levels from {levels[0]:.3g} to {levels[-1]:.3g} cannot be calibrated: they must lie "
            f"between {MIN_LEVEL:g} and 1. Change `alpha` or `beta`."
        )


def check_size(size: float) -> None:
    if not 0 <= size <= MAX_SIZE:
        raise SettingError(f"A size of {size:g} cannot be calibrated; use a smaller `max_n`.")


def check_work(seconds: float, remedy: str, cells: float = 0) -> None:
    if seconds > MAX_SECONDS or cells > MAX_LATTICE_CELLS:
        raise SettingError(f"This boundary is too much work to calibrate; {remedy}.")
