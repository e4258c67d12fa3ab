"""The keyword arguments that solvers share."""

from collections.abc import Callable
from typing import Any, TypedDict

from ._arrays import count, real


class Tuning(TypedDict, total=False):
    """The options of particular methods and preconditioners, named as in the command."""

    restart: int | None
    omega: float | None
    gamma: float | None
    fill: int | None
    drop: float | None
    cycle: str | None


class Options(Tuning, total=False):
    """The same, with the limits of a solve."""

    rtol: float | None
    atol: float
    max_iter: int
    time_limit: float | None


def word(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a name, not {type(value).__name__}")
    return value


CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "rtol": real, "atol": real, "max_iter": count, "time_limit": real,
    "restart": count, "omega": real, "gamma": real, "fill": count, "drop": real, "cycle": word,
}
DEFAULTS = {"atol": 0.0, "max_iter": 10_000}
# The names that SciPy gives to some of ours.
SYNONYMS = {"maxiter": "max_iter", "tol": "rtol", "M": "precond", "callback": "monitor"}


def keywords(method: str, precond: str, options: Options | Tuning) -> dict[str, Any]:
    given: dict[str, Any] = dict(options)
    for name in given.keys() - CHECKS.keys():
        hint = f"here it is called {SYNONYMS[name]}" if name in SYNONYMS else f"the options are {', '.join(CHECKS)}"
        raise TypeError(f"there is no argument {name!r}; {hint}")
    checked = {name: DEFAULTS.get(name) if given.get(name) is None else check(name, given[name]) for name, check in CHECKS.items()}
    return checked | {"method": word("method", method), "precond": word("precond", precond)}
