"""Calendar dates in a species file: "MM-DD", as in the northern hemisphere."""

import datetime
import re
from typing import Annotated

from pydantic import AfterValidator

HALF_YEAR = 182.5
_COMMON_YEAR = 2001


def month_and_day(text: str) -> tuple[int, int]:
    return int(text[:2]), int(text[3:])


def day_of_year(text: str) -> int:
    return datetime.date(_COMMON_YEAR, *month_and_day(text)).timetuple().tm_yday


def is_month_day(text: str) -> bool:
    try:
        return bool(re.fullmatch(r"\d\d-\d\d", text) and day_of_year(text))
    except ValueError:
        return False


def _valid(text: str) -> str:
    if is_month_day(text):
        return text
    raise ValueError(f"'{text}' is not a date of every year. Write month and day, as in \"04-15\"")


MonthDay = Annotated[str, AfterValidator(_valid)]
