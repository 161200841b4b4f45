"""Column names, without their case, accents, punctuation and units."""

import re
import unicodedata

_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}")
_TRAILING_UNIT = re.compile(
    r"(?:[\s_.,/]+in)?(?:"
    r"[\s_.,/]*(?P<signed>[°º˚℃℉]\s?[CFK]?|%)"
    r"|[\s_.,/]+(?P<plain>(?:deg(?:rees?)?|grad(?:os|i)?|o)?[\s_.]*"
    r"(?:[CFK]|celsius|fahrenheit|kelvin)|[WJ][\s_./]*c?m[-^]?[2²]|[MK]J[\s_./]*m[-^]?[2²])"
    r")[\s_.]*$",
    re.IGNORECASE,
)
_PLAIN_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae"})  # noqa: RUF001


def fold(text: str) -> str:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def squeeze(text: str) -> str:
    """Letters and digits alone."""
    return re.sub(r"[\W_]+", "", fold(text))


def split_unit(name: str) -> tuple[str, str]:
    """'Max Temp (°C)' is 'Max Temp' and '°C'."""
    name = name.translate(_PLAIN_BRACKETS)
    units = [next(filter(None, found), "") for found in _BRACKETS.findall(name)]
    bare = _BRACKETS.sub(" ", name).strip()
    if trailing := _TRAILING_UNIT.search(bare):
        units.append(trailing["signed"] or trailing["plain"])
        bare = bare[: trailing.start()]
    return bare.strip(), " ".join(units).strip()


def key(name: str) -> str:
    """What two spellings of one name have in common."""
    return squeeze(split_unit(name)[0]) or squeeze(name)


def words(name: str) -> list[str]:
    """'AirTemp_Max' is air, temp, max."""
    return re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
