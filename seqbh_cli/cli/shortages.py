"""Recognising that the system ran out of memory or threads, whichever library noticed."""

import errno
import re

from seqbh_cli.core.errors import SeqbhError

# Python, pyarrow and the loader of libraries give these no type of their own.
_NO_THREAD = re.compile("can't start new thread|Failed to launch worker thread")
_NO_MEMORY = re.compile(
    "std::bad_alloc|Out of memory|(m|re)alloc of size .* failed|Cannot allocate memory"
    "|failed to map segment|cannot map zero-fill pages"
)
_TO_NEED_LESS = {
    "analyze": " Rows in time order need far less.",
    "simulate": " Lower `jobs` or `reps`.",
}


def shortage(error: BaseException | None, command: str | None) -> str | None:
    """What to tell the user, if a shortage lies behind this error."""
    while error is not None:
        said = "" if isinstance(error, SeqbhError) else str(error)  # ours may quote the data
        if _NO_THREAD.search(said):
            return "Cannot start a thread. Raise the limit on processes or on memory (ulimit -a)."
        refused = isinstance(error, OSError) and error.errno == errno.ENOMEM
        if refused or isinstance(error, MemoryError) or _NO_MEMORY.search(said):
            return "Out of memory." + _TO_NEED_LESS.get(command or "", "")
        error = error.__cause__ or error.__context__
    return None
