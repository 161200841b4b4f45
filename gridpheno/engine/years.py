"""Years as users write them."""

import re
from collections.abc import Iterable

from gridpheno.errors import GridphenoError

Years = int | str | Iterable[int]


def parse_years(years: Years | None) -> list[int] | None:
    """From one year, several, or text such as "1991-2020" and "2003,2010-2015"."""
    if years is None:
        return None
    if not isinstance(years, str):
        return [int(year) for year in (years if isinstance(years, Iterable) else [years])]
    chosen: list[int] = []
    for part in years.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-–:]\s*(\d{1,4})\s*)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise GridphenoError(f"'{years}' is not a choice of years. Write 2003 or 1991-2020.")
        chosen += span
    return chosen
