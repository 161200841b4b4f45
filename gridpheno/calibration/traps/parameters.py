"""The values of a species that can be calibrated, by plain name or by dotted path."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gridpheno.biology.dates import day_of_year, is_month_day
from gridpheno.biology.diapause import PhotoperiodDiapause
from gridpheno.biology.habitat import Sunshine
from gridpheno.biology.provenance import value_at
from gridpheno.biology.species import Species
from gridpheno.biology.spread import MOST_SUBSTAGES, Chain
from gridpheno.common.days import NOLEAP, date_of
from gridpheno.common.errors import GridphenoError, suggestion

MOST_PARAMETERS = 4
EXPOSURE, DAY_LENGTH, DURATION, SPREAD = "exposure", "critical-day-length", "-duration", "-spread"
_STEPS = 100
_DAYS_AROUND_A_DATE = 45


@dataclass(frozen=True)
class Parameter:
    """One number, sought from `low` to `high`. For a list, it is a factor on all its entries.

    For a date, it is the day of the year, and may run on into the year before or after.
    """

    name: str
    path: str
    current: Any
    low: float
    high: float

    def number_at(self, place: float) -> float:
        """At a place from 0 to 1 in the range, rounded to a hundredth of the range or finer."""
        number = self.low + place * (self.high - self.low)
        if isinstance(self.current, int | str):
            return round(number)
        return round(float(number), -math.floor(math.log10((self.high - self.low) / _STEPS)))

    def value(self, number: float) -> Any:
        if isinstance(self.current, list):
            return [float(f"{entry * number:.6g}") for entry in self.current]
        if isinstance(self.current, str):
            return date_of(NOLEAP, int(number) - 1).strftime("%m-%d")
        return number

    def span(self, low: float, high: float) -> str:
        if isinstance(self.current, str):
            return f"{self.value(low)} to {self.value(high)}"
        return f"{'× ' * isinstance(self.current, list)}{low:g} to {high:g}"


def parse_parameters(species: Species, texts: Sequence[str] | None) -> list[Parameter]:
    """Each text is NAME or NAME=LOW:HIGH. By default, the first overwintering stage's duration."""
    if texts is None:
        texts = [species.life_cycle.overwintering[0] + DURATION]
    if not 0 < len(texts) <= MOST_PARAMETERS:
        raise GridphenoError(
            f"Name 1 to {MOST_PARAMETERS} parameters with --fit; catches cannot tell more apart. "
            f"{_offer(species)}"
        )
    parameters = [_parse(species, text) for text in texts]
    if len({parameter.path for parameter in parameters}) < len(parameters):
        raise GridphenoError(f"--fit {','.join(texts)} names a value twice. Name each once.")
    return parameters


def _named(species: Species) -> dict[str, str]:
    lived = [name for path in species.paths for name in path]
    sunny = [name for name in lived if isinstance(species.stages[name].habitat, Sunshine)]
    named = {EXPOSURE: f"stages.{sunny[0]}.habitat.exposure"} if sunny else {}
    if isinstance(species.diapause, PhotoperiodDiapause):
        named[DAY_LENGTH] = "diapause.shift"
    for name, stage in species.stages.items():
        named[name + DURATION] = f"stages.{name}.duration.factor"
        width = "order" if isinstance(stage.spread, Chain) else "sigma"
        named[name + SPREAD] = f"stages.{name}.spread.{width}"
    return named


def _offer(species: Species) -> str:
    return (
        f"{species.name} has {', '.join(_named(species))}, and the dotted path of any number or "
        "date in `gridpheno species show`."
    )


def _parse(species: Species, text: str) -> Parameter:
    name, has_range, limits = (part.strip() for part in text.partition("="))
    named = _named(species)
    plain = {key.lower().replace("_", "-"): path for key, path in named.items()}
    path = plain.get(name.lower().replace("_", "-").replace(" ", "-"), name)
    current = value_at(species, path)
    if current is None and path in named.values():
        current = 1.0
    entries = current if isinstance(current, list) else [current]
    is_date = isinstance(current, str) and is_month_day(current)
    if not (is_date or (entries and all(type(entry) in (int, float) for entry in entries))):
        known = [*named, *(parameter.path for parameter in species.parameters())]
        hint = suggestion(name, set(known) - {name})
        raise GridphenoError(f"'{name}' is not a number to calibrate.{hint} {_offer(species)}")
    if not has_range:
        return Parameter(name, path, current, *_usual_range(name, path, current))
    try:
        low, high = map(day_of_year if is_date else float, limits.split(":"))
        high += 365 if is_date and high < low else 0
    except ValueError:
        low = high = math.nan
    if not (low < high and math.isfinite(high - low)):
        example = f"{name}={'02-01:04-15' if is_date else '0.5:2'}"
        raise GridphenoError(f"--fit {text}: write the range as LOW:HIGH, as in {example}.")
    return Parameter(name, path, current, low, high)


def _usual_range(name: str, path: str, current: Any) -> tuple[float, float]:
    if path == "diapause.shift":
        return current - 2, current + 2
    if path.endswith(".spread.order"):
        # The width of a flight goes with the root of the order, so this halves or doubles it.
        return math.ceil(current / 4), min(current * 4, MOST_SUBSTAGES)
    if isinstance(current, str):
        day = day_of_year(current)
        return day - _DAYS_AROUND_A_DATE, day + _DAYS_AROUND_A_DATE
    if isinstance(current, list):
        return (0, 3) if path.endswith(EXPOSURE) else (0.5, 2)
    if current == 0:
        raise GridphenoError(f"{name} is 0, which suggests no range. Write {name}=LOW:HIGH.")
    low, high = sorted([current / 2, current * 2])
    return (math.ceil(low), high) if isinstance(current, int) else (low, high)
