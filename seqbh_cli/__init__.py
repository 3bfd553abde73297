"""Sequential tests of many data streams, with control of FDR and FNR.

The names below are the whole public interface; man/python.md describes them.
"""

from typing import TYPE_CHECKING, Any

from seqbh_cli.core.errors import SeqbhError
from seqbh_cli.version import __version__

if TYPE_CHECKING:
    from seqbh_cli.api import Analysis, analyze, design, load_design, save_design, simulate

__all__ = [
    "Analysis",
    "SeqbhError",
    "__version__",
    "analyze",
    "design",
    "load_design",
    "save_design",
    "simulate",
]


def __getattr__(name: str) -> Any:
    """numpy loads on first use, so that the command's --help need not wait for it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from seqbh_cli import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
