"""What gridpheno raises and warns with when the cause lies in the user's input."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class GridphenoError(ValueError):
    """A mistake that the user can mend. The message names the cause and the remedy."""


class GridphenoWarning(UserWarning):
    """Something was assumed or repaired, and the run went on."""


def warn(message: str) -> None:
    """The warning points at the user's own line, the first outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GridphenoWarning, stacklevel=level)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest choice; empty if none is near."""
    nearest = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""
