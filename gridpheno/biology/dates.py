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


def _valid(text: str) -> str:
    try:
        if re.fullmatch(r"\d\d-\d\d", text) and day_of_year(text):
            return text
    except ValueError:
        pass
    raise ValueError(f"'{text}' is not a date of every year. Write month and day, as in \"04-15\"")


MonthDay = Annotated[str, AfterValidator(_valid)]
