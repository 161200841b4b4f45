"""What gridpheno raises and warns with when the cause lies in the user's input."""

import difflib
import warnings
from collections.abc import Iterable


class GridphenoError(ValueError):
    """A mistake that the user can mend. The message names the cause and the remedy."""


class GridphenoWarning(UserWarning):
    """Something was assumed or repaired, and the run went on."""


def warn(message: str) -> None:
    warnings.warn(message, GridphenoWarning, stacklevel=3)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest choice; empty if none is near."""
    nearest = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""
