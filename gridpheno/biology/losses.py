"""The ways to die: attrition, temperature, a hazard on its own clock, age and crowding."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from scipy import special

from gridpheno.biology.curves import Curve, Floats, check_points
from gridpheno.biology.dates import MonthDay, day_of_year
from gridpheno.biology.provenance import Part


class Attrition(Part):
    """A loss in step with development, such that the share `survival` completes the stage.

    The stage's rate is that of the survivors, as rearing measures it.
    """

    survival: float = Field(ge=1e-6, le=1)


class Mortality(Part):
    """Deaths per individual and day by temperature, from `start` or all season."""

    rate: Curve
    start: MonthDay | None = None


class Hazard(Part):
    """Survival ``exp(-u τ^v)``, with τ the season's degree-days above `threshold`."""

    threshold: float
    u: PositiveFloat
    v: float = Field(ge=0.5, le=10)


class Senescence(Part):
    """Adults die as they age, with Weibull survivorship and a mean life of 1.

    The substages then cover `span` mean lives.
    """

    shape: float = Field(ge=0.5, le=20)
    span: float = Field(2.0, ge=1, le=10)

    def survivorship(self, age: Floats) -> Floats:
        return np.exp(-((age * special.gamma(1 + 1 / self.shape)) ** self.shape))


class Capacity(Part):
    """Crowding of the immature stages J on fruit, with ``K = size · fruit``.

    Laying is multiplied by ``1 / (1 + J / K)`` and immatures die at ``mortality · J / K`` a day.
    """

    size: PositiveFloat
    mortality: NonNegativeFloat = 0.0
    dates: list[MonthDay] = Field(["01-01"], min_length=1)
    fruit: list[Annotated[float, Field(gt=0)]] = [1.0]

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        check_points([day_of_year(date) for date in self.dates], self.fruit, "dates", "fruit")
        return self

    def fruit_on(self, day: Floats) -> Floats:
        return np.interp(day, [day_of_year(date) for date in self.dates], self.fruit, period=365)


class Trap(Part):
    """The share of adults caught a day: ``catch / (1 + fruit / half_fruit)``."""

    catch: float = Field(gt=0, le=1)
    half_fruit: PositiveFloat | None = None

    def attractiveness(self, fruit: Floats) -> Floats:
        return self.catch / (1 + fruit / (self.half_fruit or np.inf))


class Stress(Part):
    """A season's sum of the degrees by which daily extremes pass `threshold`, and its limits."""

    threshold: float
    moderate: PositiveFloat
    severe: PositiveFloat

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.moderate > self.severe:
            raise ValueError("the moderate limit must not lie above the severe one")
        return self


StressKind = Literal["cold", "heat"]
