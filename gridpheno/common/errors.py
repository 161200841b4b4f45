"""What gridpheno raises and warns with when the cause lies in the user's input."""

import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from gridpheno.common.wording import Caller, reworded

# Not a context variable, since Dask's threads must word their notes alike.
_callers = [Caller()]


class GridphenoError(ValueError):
    """A mistake that the user can mend. The message names the cause and the remedy."""

    _as_worded: str | None = None

    def __str__(self) -> str:
        return self._as_worded or for_caller(super().__str__())


class GridphenoWarning(UserWarning):
    """Something was assumed or repaired, and the run went on."""


def for_caller(message: str) -> str:
    """A message that names flags and commands, in the terms of whoever is calling."""
    return reworded(message, _callers[-1])


@contextmanager
def called_from(**changes: Any) -> Iterator[None]:
    """Within the block, messages are worded for a `Caller` with these changes."""
    caller = _callers[-1]._replace(**changes)
    _callers.append(caller)
    try:
        yield
    except GridphenoError as error:
        error._as_worded = str(error)
        raise
    finally:
        _callers[:] = [other for other in _callers if other is not caller]


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Errors within the block are said to lie in this place."""
    try:
        yield
    except GridphenoError as error:
        raise GridphenoError(f"{place}: {error}") from None


@contextmanager
def failing_as(
    problem: str,
    causes: tuple[type[Exception], ...],
    remedy: str = "If it is damaged or was cut off, fetch it again.",
) -> Iterator[None]:
    """A library's errors of these kinds are told as the `problem`, their cause and the `remedy`."""
    try:
        yield
    except GridphenoError:
        raise
    except causes as error:
        cause = getattr(error, "strerror", None) or error
        raise GridphenoError(f"{problem} ({cause}). {remedy}") from None


def needing(purpose: str, packages: str) -> AbstractContextManager[None]:
    """For the imports of an extra. A package that lacks its C library raises a RuntimeError."""
    remedy = f"Get it with: pip install {packages}."
    return failing_as(f"{purpose} needs an extra", (ImportError, RuntimeError), remedy)


def warn(message: str) -> None:
    """The warning points at the user's own line, the first outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "gridpheno":
        frame, level = frame.f_back, level + 1
    warnings.warn(for_caller(message), GridphenoWarning, stacklevel=level)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest choice; empty if none is near."""
    nearest = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def refuse_unknown(wanted: Iterable[str], known: Collection[str], kind: str, owner: str) -> None:
    """As in "The result has no scenario 'x'", with the names to choose from."""
    for name in wanted:
        if name not in known:
            choice = f"{suggestion(name, known)} Choose among: {', '.join(known) or 'none'}."
            raise GridphenoError(f"{owner} has no {kind} '{name}'.{choice}")
