"""The number of threads."""

from . import _native
from ._arrays import count
from ._errors import InputError

MOST_THREADS = 1024


def set_threads(threads: int | None) -> None:
    """Sets the threads of each later solve, which never changes a result. `None` is one a core, or `RAYON_NUM_THREADS` if that is set."""
    if threads is not None and count("threads", threads, least=1) > MOST_THREADS:
        raise InputError(f"threads must be at most {MOST_THREADS}, not {threads}")
    _native.set_threads(threads or 0)


def threads() -> int:
    """The threads that a solve uses."""
    return _native.threads()
