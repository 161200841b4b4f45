"""The flags of `Settings`."""

from typing import Annotated

from typer import Option

from gridpheno.cli.flags import Given, given, numbers, words


def threshold_flags(
    first_flight_share: Annotated[
        float | None, Option(metavar="0.01", help="Share of the stock that marks the first flight.")
    ] = None,
    flight_threshold: Annotated[
        float | None, Option(metavar="0.1", help="Smallest flight that is counted and dated.")
    ] = None,
    percentiles: Annotated[
        str | None, Option(metavar="5,50,95", help="Give the dates of these percentiles.")
    ] = None,
    longest_gap: Annotated[
        int | None, Option(metavar="3", help="Most missing days in a row to interpolate.")
    ] = None,
) -> Given:
    """What is measured."""
    return given(
        first_flight_share=first_flight_share,
        flight_threshold=flight_threshold,
        percentiles=numbers(percentiles, "--percentiles"),
        longest_gap=longest_gap,
    )


def extra_map_flags(
    flights: Annotated[
        int | None, Option(metavar="N", help="Flights to list one by one. Totals count them all.")
    ] = None,
    events: Annotated[
        str | None, Option(metavar="hatch,...", help="Also map the dates of these events.")
    ] = None,
    event_percentiles: Annotated[
        str | None, Option(metavar="1,50", help="Percentiles of those events.")
    ] = None,
    share_dates: Annotated[
        str | None, Option(metavar="MM-DD,...", help="Also map the stages' shares on these dates.")
    ] = None,
) -> Given:
    """What is measured."""
    return given(
        flights=flights,
        events=words(events),
        event_percentiles=numbers(event_percentiles, "--event-percentiles"),
        share_dates=words(share_dates),
    )
