"""Events that advisers time by a sum of degree-days after another event, such as a spray."""

from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from gridpheno.biology.curves import DayShape, DegreeDays
from gridpheno.biology.provenance import Part

SEASON_START = "start"


class TimedEvent(Part):
    """It comes `degree_days` after the event `after`, or after the season's "start".

    The sum is that of the air above `threshold`, with a horizontal cut-off at `plateau`. It is
    worked out from the daily extremes, as advisers do it.
    """

    after: str
    degree_days: PositiveFloat
    threshold: float = Field(ge=-20, le=40)
    plateau: float | None = None
    day_shape: DayShape | None = None

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        if self.plateau is not None and self.plateau <= self.threshold:
            raise ValueError("plateau must lie above threshold")
        return self

    @property
    def daily_sum(self) -> DegreeDays:
        shared = self.model_dump(exclude={"after", "degree_days", "provenance"})
        return DegreeDays(kind="degree-days", constant=1, **shared)
