"""Looking at the values: all of a small input, and a bounded sample of a large one."""

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gridpheno.weather.formats import chunks
from gridpheno.weather.variables.decoding import Packing
from gridpheno.weather.variables.flat_runs import count_runs
from gridpheno.weather.variables.names import MAXIMUM, MEAN, MINIMUM
from gridpheno.weather.variables.records import Record
from gridpheno.weather.variables.series import ABSENT

# Values of one variable up to which all are looked at.
SMALL = 8_000_000
_SAMPLE_BLOCK, _SAMPLE_BLOCKS, _MOST_TRIES, _MOST_DECOMPRESSED = 400_000, 6, 32, 24_000_000
_MOST_FILES, _MOST_PROBED = 64, 1_000_000
_MIDSUMMERS = 197, 15
_YEAR = 365.25

# Slices of days and of each further dimension.
Window = tuple[slice, ...]
# The values of each role in one window, as their files state them.
Block = tuple[Window, dict[str, np.ndarray]]


def is_small(records: Mapping[str, Record]) -> bool:
    return all(r.series.size * max(1, r.series.waste / 2) <= SMALL for r in records.values())


def _steps(window: Window, record: Record) -> slice:
    return slice(window[0].start * record.per_day, window[0].stop * record.per_day)


def _windows(record: Record, values: int) -> list[list[slice]]:
    """Along each dimension. Hours that are a dimension stay whole and are left out."""
    steps, *space = record.series.blocks(record.per_day, values)
    days = np.unique(np.ceil(np.cumsum([0, *steps]) / record.per_day).astype(int))
    space = space[record.fields[0].hours is not None :]
    return [chunks.slices(sizes) for sizes in (np.diff(days).tolist(), *space)]


def _read(records: Mapping[str, Record], window: Window) -> Block:
    values = {}
    for role, record in records.items():
        steps = _steps(window, record)
        series = record.series.during(steps)
        series = series.with_decoders([piece.decoder.as_stated() for piece in series.pieces])
        hours = [slice(None)] * (record.fields[0].hours is not None)
        values[role] = series[(slice(None), *hours, *window[1:])]
    return window, values


def _leader(records: Mapping[str, Record]) -> Record:
    return max(records.values(), key=lambda record: math.prod(record.series.stored))


def everything(records: Mapping[str, Record]) -> Iterator[Block]:
    windows = _windows(_leader(records), chunks.BLOCK_VALUES)
    return (_read(records, window) for window in itertools.product(*windows))


def sample(records: Mapping[str, Record], day_of_year: np.ndarray | None = None) -> list[Block]:
    """Blocks from all over the record, the seasons and the map, and from each label of units.

    With the `day_of_year`, one part of the map is also seen in July, in January and in each file.
    A small input is one block.
    """
    leader = _leader(records)
    if is_small(records):
        return [_read(records, tuple(slice(0, part[-1].stop) for part in _windows(leader, SMALL)))]
    times, *space = _windows(leader, int(_SAMPLE_BLOCK / leader.series.waste))
    starts = [days.start for days in times]
    present = np.flatnonzero(leader.field_of_day != ABSENT)

    blocks: list[Block] = []

    def look(day: int, number: int = 0, cells: Window | None = None) -> bool:
        """Reads that day's block, unless it has been read, and tells whether it has data."""
        shares = [(0.5 + number * stride) % 1 for stride in (0.7549, 0.5698)]
        across = (parts[int(at * len(parts))] for parts, at in zip(space, shares, strict=False))
        window = times[bisect.bisect(starts, day) - 1], *(across if cells is None else cells)
        if any(window == seen for seen, _ in blocks):
            return False
        blocks.append(_read(records, window))
        return any(np.isfinite(values).any() for values in blocks[-1][1].values())

    with_data, chunk = [], max(math.prod(leader.series.stored), _SAMPLE_BLOCK)
    for number in range(_MOST_TRIES):
        if look(present[_spread(number, len(present))] if len(present) else 0, number):
            with_data.append(blocks[-1][0])
        is_costly = with_data and len(blocks) * chunk > _MOST_DECOMPRESSED
        if len(with_data) >= _SAMPLE_BLOCKS or is_costly:
            break
    if day_of_year is not None and with_data:
        for day in _days_to_compare(leader, present, day_of_year, chunk):
            look(day, cells=with_data[0][1:])
    for record in records.values():
        labels = np.array([*(field.units for field in record.fields), "\n"])
        of_day = labels[record.field_of_day]
        seen = {"\n", *(label for window, _ in blocks for label in of_day[window[0]])}
        for label in sorted(set(of_day) - seen):
            look(int(np.argmax(of_day == label)))
    return blocks


def _days_to_compare(
    record: Record, present: np.ndarray, of_year: np.ndarray, chunk: int
) -> list[int]:
    """The days nearest to either midsummer, and to July in as many files as cost little."""
    july, january = (np.abs((of_year[present] - day + 182) % 365 - 182) for day in _MIDSUMMERS)
    by_warmth = present[np.argsort(july, kind="stable")]
    _, firsts = np.unique(record.field_of_day[by_warmth], return_index=True)
    affordable = min(_MOST_FILES, max(4, record.series.size // 10 // chunk))
    # Of more files than that, those with a summer tell most.
    firsts = np.sort(firsts)[: max(affordable, len(firsts) // 6)]
    days = np.sort(by_warmth[firsts])[:: math.ceil(len(firsts) / affordable)]
    return [*days.tolist(), int(present[january.argmin()])]


def _spread(number: int, days: int) -> int:
    """Even steps through many years could meet the same season each time."""
    share = (0.5 + number * 0.618034) % 1
    if days < 2 * _YEAR:
        return int(share * days)
    year = int((0.5 + number * 0.414214) % 1 * (days // _YEAR))
    return min(int((year + share) * _YEAR), days - 1)


def by_piece(record: Record, window: Window) -> Iterator[tuple[int, slice | np.ndarray]]:
    """Each piece that a window touches, with its steps in that window."""
    numbers = record.series.places[_steps(window, record), 0]
    for number in np.unique(numbers[numbers != ABSENT]):
        steps = np.flatnonzero(numbers == number)
        is_run = steps[-1] - steps[0] == len(steps) - 1
        yield int(number), slice(steps[0], steps[-1] + 1) if is_run else steps


@dataclass
class Tally:
    """Of one variable, in °C. `masked` values were neither plausible nor declared missing."""

    values: int = 0
    masked: int = 0
    lowest: float = math.inf
    highest: float = -math.inf
    total: float = 0.0
    scorching: int = 0


@dataclass
class Findings:
    """`days_with_data` counts, for each cell, the days on which all variables have values.

    `probes` are daily means as (day, cell) for the `probed` cells, and NaN where none were seen.
    `runs` counts, for each role, the runs of one value and those among them of several steps.
    """

    days_with_data: np.ndarray
    probed: tuple[np.ndarray, ...] = ()
    probes: dict[str, np.ndarray] = field(default_factory=dict)
    runs: dict[str, np.ndarray] = field(default_factory=dict)
    tallies: dict[str, Tally] = field(default_factory=dict)
    inverted: int = 0
    pairs: int = 0
    # Whether minimum and maximum are equal throughout, or for some stretch.
    is_rangeless: bool = False
    lacks_some_ranges: bool = False


def examine(
    records: Mapping[str, Record], blocks: Iterable[Block], shape: tuple[int, ...]
) -> Findings:
    """The records' decoders must know their units by now."""
    findings = Findings(np.zeros(shape, np.int32))
    for window, stated in blocks:
        celsius, whole = {}, np.True_
        for role, record in records.items():
            values = celsius[role] = converted(record, window, stated[role])
            known, tally = np.isfinite(values), findings.tallies.setdefault(role, Tally())
            count = int(np.count_nonzero(known))
            tally.values += count
            tally.masked += int(np.count_nonzero(~np.isnan(stated[role]))) - count
            if count:
                tally.lowest = min(tally.lowest, float(np.fmin.reduce(values, None)))
                tally.highest = max(tally.highest, float(np.fmax.reduce(values, None)))
                tally.total += float(values.sum(where=known, dtype=float))
                tally.scorching += int(np.count_nonzero(values > 57))
            days = window[0].stop - window[0].start
            whole = whole & known.reshape(days, -1, *known.shape[known.ndim - len(shape) :]).all(1)
            findings.runs[role] = findings.runs.get(role, 0) + count_runs(values)
        findings.days_with_data[window[1:]] += whole.sum(axis=0, dtype=np.int32)
        _probe(findings, len(_leader(records).field_of_day), window, celsius, np.asarray(whole))
        ascending = [celsius[role] for role in (MINIMUM, MEAN, MAXIMUM) if role in celsius]
        if len(ascending) == 2 and ascending[0].shape == ascending[1].shape:
            low, high = ascending
            findings.inverted += int(np.count_nonzero(low > high))
            findings.pairs += int(np.count_nonzero(low > high) + np.count_nonzero(low <= high))
    return findings


def _probe(
    findings: Findings, days: int, window: Window, celsius: dict[str, np.ndarray], known: np.ndarray
) -> None:
    """The cells to follow are chosen among those of the first block that has data."""
    starts = [part.start for part in window[1:]]
    if not findings.probes:
        cells = np.argwhere(known.any(axis=0))
        if not len(cells):
            return
        cells = cells[:: len(cells) // max(8, min(200, _MOST_PROBED // days)) + 1]
        findings.probed = tuple((cells + starts).T)
        findings.probes = {r: np.full((days, len(cells)), np.nan, np.float32) for r in celsius}
    within = [index - start for index, start in zip(findings.probed, starts, strict=True)]
    if all(((i >= 0) & (i < n)).all() for i, n in zip(within, known.shape[1:], strict=True)):
        for role, values in celsius.items():
            own = values.reshape(len(known), -1, *known.shape[1:])[:, :, *within]
            findings.probes[role][window[0]] = own.mean(axis=1).reshape(len(known), -1)


def converted(record: Record, window: Window, stated: np.ndarray) -> np.ndarray:
    values = np.full_like(stated, np.nan)
    for number, steps in by_piece(record, window):
        decoder = record.series.pieces[number].decoder
        unpacked = replace(decoder, packing=Packing(valid=decoder.packing.valid), marks=())
        values[steps] = unpacked(stated[steps])
    return values
