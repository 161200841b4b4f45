"""The season loop: every slot, day by day, for one group of cells after another.

Every cut-off is decided per lane, and work is skipped only where it would change no bit.
So a cell's result does not depend on which cells share its vector.
"""

from gridpheno.kernel.chain import weigh
from gridpheno.kernel.forcing import daily_mean, diapause_chance, site_of, values_of
from gridpheno.kernel.functions import exp, interpolate
from gridpheno.kernel.jit import entry_point, inlined
from gridpheno.kernel.lanes import (
    Lanes,
    Rows,
    above,
    in_any_lane,
    maximum,
    minimum,
    rows_of,
    skip,
    splat,
    where,
)
from gridpheno.kernel.layout import (
    ALIVE,
    CURVE_NODES,
    EGGS_LEFT,
    IN_DIAPAUSE,
    MEANS_AHEAD,
    OVERFLOW,
    PEAK_ADULTS,
    PEAK_DAY,
    SURVIVORS,
    TOTALS,
    Calendar,
    Model,
    Results,
    Weather,
    Workspace,
)
from gridpheno.kernel.metrics import reduce_records
from gridpheno.kernel.stage_step import (
    CLOCK,
    ENTRY,
    FECUNDITY,
    HALF_SURVIVAL,
    HAZARD,
    HELD,
    MORTALITY,
    RATE,
    SLOT_ROWS,
    STAGE_ROWS,
    UNLAID,
    WAITING,
    WARMTH,
    prepare_taps,
    take_step,
    weights_of,
)

# Shares of the stock. Less than TINY in a substage is dropped every SWEEP_DAYS. Arrivals wait
# until they amount to BATCH, so that a faint leading edge does not wake the later stages.
TINY, BATCH, SWEEP_DAYS = 2e-7, 2e-5, 4
# With losses, a few survivors can matter, so the cut-off is finer and follows a decline.
TINY_WITH_LOSSES, EXTINCT = 1e-9, 1e-28


@inlined
def _slot_rows(work: Workspace, index: int) -> Rows:
    return skip(rows_of(work.slots), index * SLOT_ROWS)


@inlined
def _stage_rows(work: Workspace, index: int) -> Rows:
    return skip(rows_of(work.stages), index * STAGE_ROWS)


@inlined
def _start_season(model: Model, work: Workspace, slots_used: int) -> int:
    """Clear what the last season used and put in the stock; return the number of slots it fills."""
    state, stock, stocked = rows_of(work.state), rows_of(model.stock), 0
    for index in range(slots_used):
        slot, rows = model.slots[index], _slot_rows(work, index)
        stage, held = model.stages[slot.stage], splat(0)
        has_stock = slot.row < len(model.stock)
        for row in range(slot.row, slot.row + stage.substages):
            state[row] = stock[row] if has_stock else splat(0)
            held += state[row]
        rows[WAITING], rows[HELD] = splat(0), held
        eggs_left = weights_of(model, stage, EGGS_LEFT)
        rows[UNLAID] = weigh(skip(state, slot.row), eggs_left, stage.substages)
        stocked += has_stock
    _slot_rows(work, len(model.slots))[WAITING] = splat(0)
    for index in range(len(model.stages)):
        rows = _stage_rows(work, index)
        rows[CLOCK], rows[HAZARD], rows[HALF_SURVIVAL] = splat(0), splat(0), splat(1)
        work.prepared_on[index] = -1
    for index in range(len(model.channels)):
        work.means_until[index] = 0
    return stocked


@inlined
def _prepare_stage(
    model: Model,
    index: int,
    weather: Weather,
    calendar: Calendar,
    work: Workspace,
    group: int,
    day: int,
    warming: float,
    crowding: Lanes,
) -> None:
    stage, today = model.stages[index], _stage_rows(work, index)
    hours = rows_of(work.hours)
    channels = (stage.rate, stage.mortality, stage.fecundity, stage.clock)
    for row in range(len(channels) if model.rules[0].with_losses else 1):
        today[row] = splat(0)
        channel = channels[row]
        if channel >= 0:
            means = skip(rows_of(work.means), channel * MEANS_AHEAD)
            if day >= work.means_until[channel]:
                work.means_until[channel] = min(day + MEANS_AHEAD, len(calendar.days))
                for later in range(day, work.means_until[channel]):
                    means[later % MEANS_AHEAD] = daily_mean(
                        model, channel, weather, calendar, group, later, warming, hours
                    )
            today[row] = means[day % MEANS_AHEAD]
    if stage.humidity >= 0 and weather.humidity.shape[2]:
        percent = values_of(weather.humidity, group, day)[0]
        factor = interpolate(model.curves, stage.humidity, percent * ((CURVE_NODES - 1) / 100))
        factor = where(percent >= 0, factor, 1)
        today[RATE] = today[RATE] * factor
        if not stage.per_day:
            today[FECUNDITY] = today[FECUNDITY] * factor
    if stage.thinned:
        deaths = today[MORTALITY]
        if not stage.lays:
            deaths += crowding * model.rules[0].crowding_mortality
        if stage.hazard >= 0:
            today[CLOCK] = today[CLOCK] + today[WARMTH]
            hazard = interpolate(model.curves, stage.hazard, today[CLOCK] * stage.clock_scale)
            spent = today[CLOCK] * stage.clock_scale > CURVE_NODES - 1
            deaths += where(spent, 80, hazard - today[HAZARD])
            today[HAZARD] = hazard
        today[HALF_SURVIVAL] = exp(deaths * (-0.5 / model.rules[0].steps))
    work.tap_counts[index] = prepare_taps(work, stage, today)
    work.prepared_on[index] = day


@inlined
def _count_the_living(
    model: Model, work: Workspace, first: int, last: int, census: Rows, wanted: bool
) -> tuple[Lanes, Lanes]:
    """Immatures and adults; if `wanted`, each slot is also added to its column of `census`."""
    immatures, adults = splat(0), splat(0)
    for index in range(0 if wanted else first, last):
        slot, rows = model.slots[index], _slot_rows(work, index)
        stage, living = model.stages[slot.stage], rows[WAITING]
        if in_any_lane(rows[HELD] > 0):
            state = skip(rows_of(work.state), slot.row)
            living += weigh(state, weights_of(model, stage, ALIVE), stage.substages)
        if stage.lays:
            adults += living
        else:
            immatures += living
        if wanted:
            census[slot.column] = census[slot.column] + living
    return immatures, adults


@inlined
def _run_season(
    model: Model,
    weather: Weather,
    calendar: Calendar,
    work: Workspace,
    results: Results,
    group: int,
    warming: float,
    stocked: int,
) -> int:
    """Returns the number of slots that the season reached."""
    rules, slots, days = model.rules[0], len(model.slots), len(calendar.days)
    first, last = 0, stocked
    tiny, batch = splat(TINY), splat(BATCH)
    if rules.with_losses:
        tiny, batch = splat(TINY_WITH_LOSSES), splat(0)
    resting, crowding, living = splat(0), splat(0), splat(1)
    peak, peak_day, flown = splat(0), splat(0), splat(0)
    for day in range(days):
        if first == last and results.census.shape[1] == 0:
            break
        chance, chance_known = splat(0), False
        sweeping = rules.with_losses or day % SWEEP_DAYS == 0
        for _ in range(rules.steps):
            index = first - 1
            while (index := index + 1) < last:
                slot, rows = model.slots[index], _slot_rows(work, index)
                stage, today = model.stages[slot.stage], _stage_rows(work, slot.stage)
                newcomers = above(rows[WAITING], batch)
                if not in_any_lane(rows[HELD] + newcomers > 0):
                    # With all before it empty too, nothing can wake this slot again.
                    if index == first:
                        first += 1
                    continue
                if work.prepared_on[slot.stage] != day:
                    _prepare_stage(
                        model, slot.stage, weather, calendar, work, group, day, warming, crowding
                    )
                unchanging = not (sweeping or stage.diffusion_steps)
                if unchanging and not in_any_lane(today[ENTRY] + newcomers > 0):
                    continue
                rows[WAITING] = rows[WAITING] - newcomers
                state, count = skip(rows_of(work.state), slot.row), work.tap_counts[slot.stage]
                output = take_step(
                    model, work, stage, today, count, state, rows, newcomers, tiny, sweeping
                )
                output = above(output, tiny)
                if not in_any_lane(output > 0):
                    continue
                if stage.lays and rules.with_losses:
                    output = output / (1 + crowding)
                if slot.diapauses:
                    if not chance_known:
                        chance = diapause_chance(model, calendar, site_of(weather, group), day)
                        chance_known = True
                    resting += output * chance
                    output = above(output * (1 - chance), EXTINCT)
                if slot.record >= 0:
                    record = skip(rows_of(work.records), slot.record * days)
                    record[day] = record[day] + output
                    work.record_used[slot.record] = True
                if slot.target >= 0:
                    target = _slot_rows(work, slot.target)
                    target[WAITING] = target[WAITING] + output
                    last = max(last, min(slot.target + 1, slots))
                else:
                    flown += output
        census_row = calendar.days[day].census
        if rules.with_losses or census_row >= 0:
            census_days, columns = results.census.shape[1], results.census.shape[2]
            census = skip(rows_of(results.census), (group * census_days + census_row) * columns)
            immatures, adults = _count_the_living(model, work, first, last, census, census_row >= 0)
            living = immatures + adults
            if census_row >= 0:
                census[0] = resting
            if rules.with_losses:
                tiny = maximum(minimum(living + flown, 1) * TINY_WITH_LOSSES, EXTINCT)
                crowding = immatures / calendar.days[day].capacity
                peak_day, peak = where(adults > peak, day + 0.5, peak_day), maximum(adults, peak)
                # A hazard's clock runs even while its stage is empty.
                for kind in range(len(model.stages)):
                    if model.stages[kind].hazard >= 0 and work.prepared_on[kind] != day:
                        _prepare_stage(
                            model, kind, weather, calendar, work, group, day, warming, crowding
                        )
    totals = skip(rows_of(results.totals), group * TOTALS)
    totals[IN_DIAPAUSE], totals[SURVIVORS] = resting, living + resting
    totals[PEAK_ADULTS], totals[PEAK_DAY] = peak, peak_day
    totals[OVERFLOW] = _slot_rows(work, slots)[WAITING]
    return last


@entry_point
def run_seasons(
    model: Model,
    weather: Weather,
    calendar: Calendar,
    work: Workspace,
    results: Results,
    warming: float,
) -> None:
    """One season for every group of cells, with `warming` kelvin added to the air."""
    slots_used = len(model.slots)
    for group in range(len(weather.site)):
        stocked = _start_season(model, work, slots_used)
        slots_used = _run_season(model, weather, calendar, work, results, group, warming, stocked)
        reduce_records(model, work, results, group)
