"""What rearing one stage at constant temperatures has shown."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpheno.biology.curves import Floats
from gridpheno.common.errors import GridphenoError

COLDEST_REARING, HOTTEST_REARING = -5.0, 48.0
# Durations that differ by less than this (variance / mean²) are copies of one value.
_NO_SPREAD = 1e-12


@dataclass(frozen=True)
class Rearing:
    """One entry for each temperature (°C, rising) at which some completed the stage.

    `sd` is missing where it is not known, and `n` is None if no numbers were given.
    `individuals` holds each temperature's durations in days, with how often each was seen.
    `without_survivors` are the colder and hotter temperatures that have no duration.
    `source` is what the fits cite.
    """

    temperatures: Floats
    mean: Floats
    sd: Floats
    n: Floats | None
    individuals: list[tuple[Floats, Floats]] | None
    without_survivors: Floats
    source: str

    @property
    def rates(self) -> Floats:
        """1 / mean duration, which is what a delay chain needs to last that long on average."""
        return 1 / self.mean

    @property
    def weights(self) -> Floats:
        return np.ones_like(self.mean) if self.n is None else self.n

    def coolest(self, count: int) -> tuple[Floats, Floats, Floats]:
        return self.temperatures[:count], self.rates[:count], self.weights[:count]

    @property
    def pooled_variation(self) -> float | None:
        """Variance / mean² of the durations, over all temperatures."""
        known = np.isfinite(self.sd)
        freedom = (self.weights if self.n is None else self.n - 1)[known]
        if freedom.sum() <= 0:
            return None
        pooled = float(np.average((self.sd / self.mean)[known] ** 2, weights=freedom))
        return pooled if pooled > _NO_SPREAD else None

    @property
    def variation(self) -> Floats | None:
        """Variance / mean² at each temperature; the pooled value where there is none."""
        pooled = self.pooled_variation
        if pooled is None:
            return None
        return np.where(self.sd > 0, (self.sd / self.mean) ** 2, pooled)

    @property
    def rate_variances(self) -> Floats | None:
        """The sampling variance of each of `rates`, if the table gives spreads and numbers."""
        variation = self.variation
        if variation is None or self.n is None:
            return None
        return self.rates**2 * variation / self.n

    def error_variances(self, fitted: Floats, jacobian: Floats) -> Floats:
        """The variance of each rate that was fitted: that of sampling, widened to match the misfit.

        Chambers differ by more than their insects explain, and no curve is exact. Without
        sampling variances, the residuals give all of it.
        """
        (_, rates, weights), known = self.coolest(len(fitted)), self.rate_variances
        variances = 1 / weights if known is None else known[: len(fitted)]
        basis = np.linalg.qr(jacobian * np.sqrt(weights)[:, None])[0]
        expected = (weights * variances) @ (1 - (basis**2).sum(1))
        widening = weights @ (rates - fitted) ** 2 / expected
        return variances * (widening if known is None else max(widening, 1))

    def individual_rates(self) -> tuple[Floats, Floats] | None:
        """The mean and the variance of 1 / duration at each temperature.

        From a mean and an SD they are those of log-normal durations, which any distribution
        matches to the second order.
        """
        variation = self.variation
        if variation is None:
            return None
        if self.individuals is None:
            mean = (1 + variation) / self.mean
            return mean, mean**2 * variation
        moments = np.array([_moments(1 / days, n) for days, n in self.individuals])
        return moments[:, 0], moments[:, 1]


def listed(temperatures: ArrayLike) -> str:
    return ", ".join(f"{round(value, 2):g}" for value in np.ravel(temperatures))


def _moments(values: Floats, counts: Floats) -> tuple[float, float]:
    mean = float(np.average(values, weights=counts))
    return mean, float(counts @ (values - mean) ** 2 / max(counts.sum() - 1, 1))


def rearing_from(
    temperature: ArrayLike,
    duration: ArrayLike,
    sd: ArrayLike | None = None,
    n: ArrayLike | None = None,
    means: bool = False,
    source: str = "rearing data",
) -> Rearing:
    """Rows pooled by temperature. A missing or zero duration means that none completed the stage.

    Rows are means if `means` or `sd` says so, or if no temperature comes twice. Otherwise they
    are individuals, `n` of them to a row.
    """
    t, days, spread, counts = _checked_columns(temperature, duration, sd, n)
    done = (days > 0) & (counts != 0)
    temperatures = np.unique(t[done])
    if n is not None and np.isnan(counts[done]).any():
        raise GridphenoError(
            f"n is missing at {t[done & np.isnan(counts)][0]:g} °C. Give it for every row, or for "
            "none."
        )
    counts = np.ones_like(t) if n is None else counts
    are_means = means or sd is not None or done.sum() == len(temperatures)
    groups = [done & (t == value) for value in temperatures]
    pooled = []
    for rows in groups:
        mean, between = _moments(days[rows], counts[rows])
        total = counts[rows].sum()
        if not are_means:
            variance = between if total > 1 else np.nan
        elif n is None or total <= 1:
            variance = np.mean(spread[rows] ** 2)
        else:
            within = np.where(counts[rows] > 1, (counts[rows] - 1) * spread[rows] ** 2, 0)
            variance = within.sum() / (total - 1) + between
        pooled.append((mean, np.sqrt(variance), total))
    mean_days, deviations, totals = np.array(pooled).reshape(-1, 3).T
    return Rearing(
        temperatures,
        mean_days,
        deviations,
        None if are_means and n is None else totals,
        None if are_means else [(days[rows], counts[rows]) for rows in groups],
        np.unique(t[(t < t[done].min(initial=np.inf)) | (t > t[done].max(initial=-np.inf))]),
        source,
    )


def _checked_columns(
    temperature: ArrayLike, duration: ArrayLike, sd: ArrayLike | None, n: ArrayLike | None
) -> list[Floats]:
    given = {"temperature": temperature, "duration": duration, "sd": sd, "n": n}
    columns: list[Floats] = []
    for name, values in given.items():
        try:
            column = np.full_like(columns[0], np.nan) if values is None else np.array(values, float)
        except (TypeError, ValueError, IndexError):
            raise GridphenoError(f"{name} must hold numbers.") from None
        if column.ndim != 1 or (columns and len(column) != len(columns[0])):
            raise GridphenoError(f"{name} must be a list with one number for each row.")
        if columns and (np.isinf(column) | (column < 0)).any():
            raise GridphenoError(
                f"{name} is negative or infinite at "
                f"{columns[0][np.isinf(column) | (column < 0)][0]:g} °C. Correct it, or leave it "
                "empty where none survived."
            )
        columns.append(column)
    t = columns[0]
    outside = ~((t >= COLDEST_REARING) & (t <= HOTTEST_REARING))
    if outside.any():
        raise GridphenoError(
            f"no insect is reared at {t[outside][0]:g} °C. Give every temperature in °C."
        )
    # Converted temperatures that differ in the last bits are one chamber.
    return [t.round(6), *columns[1:]]
