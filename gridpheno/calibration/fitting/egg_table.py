"""Reading a table of temperature, age and eggs."""

import numpy as np

from gridpheno.biology.curves import Floats
from gridpheno.calibration.fitting import columns
from gridpheno.calibration.fitting.columns import TIME_WORDS, Source, TableReader, name_words
from gridpheno.calibration.fitting.laying import EggCounts, Series
from gridpheno.common.errors import GridphenoError, warn
from gridpheno.tables.names import words

_EGG_WORDS = {"egg", "eggs", "fecundity", "mx"}
_OF_ONE_FEMALE = {"female", "living", "surviving", "mx", "fecundity"}


def read_eggs(source: Source, options: TableReader) -> EggCounts:
    table = options.read(source)
    path = table.path
    celsius = columns.celsius(table, columns.temperature_column(table), options).round(6)
    remedy = "A laying table needs temperature, age (days since emergence) and eggs."
    counted = [c for c in table.columns if name_words(c) & _EGG_WORDS]
    egg_column = columns.needed_column(table, "eggs", counted, remedy)
    timed = [c for c in table.columns if c != egg_column and name_words(c) & {"age", *TIME_WORDS}]
    age_column = columns.needed_column(table, "age", timed, remedy)
    columns.complete(table, age_column)
    ages = table.not_negative(age_column) * columns.days_per_unit(age_column, options)
    eggs = table.not_negative(egg_column)

    named = set(words(egg_column))
    cumulative = bool(named & {"cumulative", "cum"})
    cohort = cumulative or bool(named & {"cohort", "initial"}) or not named & _OF_ONE_FEMALE
    daily = bool(named & {"day", "daily", "mx"})
    series = []
    for temperature in np.unique(celsius):
        rows = (celsius == temperature) & ~np.isnan(eggs)
        uncounted = np.setdiff1d(ages[celsius == temperature], ages[rows])
        if not eggs[rows].sum() > 0:
            warn(f"{path}: no egg was laid at {temperature:.4g} °C, which is left out.")
            continue
        times, group, repeats = np.unique(ages[rows], return_inverse=True, return_counts=True)
        # A cohort's dead females may have no rows, and count as laying nothing.
        counts = np.bincount(group, eggs[rows]) / (1 if cohort else repeats)
        if cumulative:
            counts = np.diff(counts, prepend=0)
            if (counts < 0).any():
                raise GridphenoError(
                    f"{path}: '{egg_column}' falls at {temperature:.4g} °C and age "
                    f"{times[counts < 0][0]:g}. Give one running total for each temperature."
                )
        # An empty cell leaves its own interval unknown, unless the totals run on across it.
        visits = times if cumulative else np.union1d(times, uncounted)
        start, end = _intervals(visits, times[0] == 0 and counts[0] > 0)[:, np.isin(visits, times)]
        if not cumulative and (uncounted < times[-1]).any():
            warn(
                f"{path}: the ages without a count at {temperature:.4g} °C are left out. Write 0 "
                "for no eggs; remove the row if its eggs were counted at the next age."
            )
        kept = end > start
        counts = counts * (end - start) if daily else counts
        series.append(Series(float(temperature), start[kept], end[kept], counts[kept]))
    if not series:
        raise GridphenoError(f"{path} has no eggs in '{egg_column}'. Check the column.")
    return EggCounts(series, cohort, columns.cited(table, np.ones(len(table), bool)))


def _intervals(ages: Floats, from_zero: bool) -> Floats:
    """Starts and ends. A count covers the time since the one before, unless day 0 has eggs."""
    steps = np.diff(ages) if len(ages) > 1 else np.ones(1)
    if from_zero:
        return np.array([ages, np.append(ages[1:], ages[-1] + steps[-1])])
    return np.array([np.append(max(ages[0] - steps[0], 0), ages[:-1]), ages])
