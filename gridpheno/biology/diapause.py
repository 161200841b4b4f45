"""Who leaves the summer generations to overwinter."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from gridpheno.biology.curves import Floats
from gridpheno.biology.dates import MonthDay
from gridpheno.biology.provenance import Part


class BaseDiapause(Part):
    """Individuals that complete a stage in `after`, on or after `start`, may enter diapause."""

    after: list[str] = Field(min_length=1)
    start: MonthDay


class DateDiapause(BaseDiapause):
    """All of them do."""

    kind: Literal["date"]


class PhotoperiodDiapause(BaseDiapause):
    """They do with probability ``1 / (1 + exp((L - Lc) / width))``, at day length L in hours.

    ``Lc = intercept + per_degree |latitude| + shift``, with latitude held within `latitudes`.
    The day lasts while the sun is less than `sun_angle` degrees below the horizon.
    """

    kind: Literal["photoperiod"]
    start: MonthDay = "06-21"
    intercept: float = Field(ge=0, le=24)
    per_degree: float = 0.0
    latitudes: tuple[float, float] = (0.0, 90.0)
    shift: float = Field(0.0, ge=-24, le=24)
    width: PositiveFloat
    sun_angle: float = Field(ge=0, le=18)

    @model_validator(mode="after")
    def _latitudes_in_order(self) -> Self:
        if not 0 <= self.latitudes[0] <= self.latitudes[1] <= 90:
            raise ValueError("latitudes must be a low and a high value between 0 and 90")
        return self

    def critical_day_length(self, latitude: Floats) -> Floats:
        held = np.clip(np.abs(latitude), *self.latitudes)
        return self.intercept + self.per_degree * held + self.shift


Diapause = Annotated[PhotoperiodDiapause | DateDiapause, Field(discriminator="kind")]
