"""The daily course of one season: who has passed each event, and who is alive in which stage."""

from dataclasses import dataclass

import numpy as np

from gridpheno.biology.events import SEASON_START
from gridpheno.biology.species import DIAPAUSE
from gridpheno.biology.stage import EMERGENCE
from gridpheno.model.outputs import Outputs
from gridpheno.model.program import Outcome
from gridpheno.model.seasons import Season


@dataclass(frozen=True, eq=False)
class Curves:
    """All numbers are per overwintering individual, at the end of each day.

    `counted` is the pass without losses, and `real` the one with them. From `usable_days` on, a
    cell has no weather, and its curves mean nothing.
    """

    outputs: Outputs
    season: Season
    counted: Outcome
    real: Outcome
    degree_days: dict[str, np.ndarray]
    usable_days: np.ndarray

    def passed(
        self, event: str, generations: int | None = None, loss_free: bool = False
    ) -> np.ndarray:
        """(generation, day, cell): the timing of those that live, rising to the loss-free size."""
        if event in self.degree_days:
            return self._passed_later(event, generations, loss_free)
        rows = self.counted.rows(event, generations)
        timed = self.counted if loss_free else self.real
        curves = np.zeros((len(rows), len(self.season), len(self.usable_days)))
        for curve, row, timed_row in zip(curves, rows, timed.rows(event, len(rows)), strict=True):
            if min(row, timed_row) >= 0:
                lived = timed.cumulative[timed_row]
                scale = self.counted.sizes[row] / np.where(lived[-1] > 0, lived[-1], np.inf)
                curve[:] = (lived * scale)[:, : len(self.usable_days)]
        return curves

    def _passed_later(self, event: str, generations: int | None, loss_free: bool) -> np.ndarray:
        """Those who had passed the earlier event when the sum was so many degree-days less."""
        timed = self.outputs.species.events[event]
        curves = self.passed(timed.after, generations, loss_free)
        if timed.after == SEASON_START or (
            timed.after == EMERGENCE and self.outputs.species.stock_is_adult
        ):
            curves[0] = 1
        for generation, cell in np.ndindex(len(curves), len(self.usable_days)):
            sums, curve = self.degree_days[event][:, cell], curves[generation, :, cell]
            curve[:] = np.interp(sums[1:] - timed.degree_days, sums, np.r_[0, curve], left=0)
        return curves

    def living(self, generations: int = 1) -> np.ndarray:
        """(day, stage, generation, cell). The last generation holds all later ones too."""
        stages, cells = self.outputs.stages, len(self.usable_days)
        numbers = np.zeros((len(self.season), len(stages), generations, cells))
        for (stage, generation), column in self.real.columns.items():
            if stage in stages:
                place = stages.index(stage), min(generation, generations - 1)
                numbers[:, *place] += self.real.census[:, column, :cells]
        return numbers

    def adults(self) -> np.ndarray:
        """(day, cell). All are 0 for a species that ends at emergence."""
        stages = self.outputs.species.stages
        lays = [name != DIAPAUSE and bool(stages[name].laying) for name in self.outputs.stages]
        return np.asarray(self.living()[:, lays, 0].sum(axis=1))

    def catch(self) -> np.ndarray:
        """The adults, times the share of them that a trap takes in a day if the species has one."""
        trap, capacity = self.outputs.species.trap, self.outputs.species.capacity
        fruit = capacity.fruit_on(self.season.model_days) if capacity else np.zeros(1)
        return self.adults() * (trap.attractiveness(fruit)[:, None] if trap else 1)
