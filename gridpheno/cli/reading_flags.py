"""The flags of `ReadOptions`, for every command that opens weather."""

from typing import Annotated

from typer import Option

from gridpheno.cli.flags import Given, given, numbers


def reading_flags(
    lat: Annotated[
        float | None, Option(metavar="DEG", help="Latitude, if not in the file.")
    ] = None,
    units: Annotated[str | None, Option(metavar="degC|K|degF", help="Override the units.")] = None,
    bbox: Annotated[str | None, Option(metavar="W,S,E,N", help="Only cells in this box.")] = None,
    tmin: Annotated[str | None, Option(metavar="NAME", help="Variable of the minima.")] = None,
    tmax: Annotated[str | None, Option(metavar="NAME", help="Variable of the maxima.")] = None,
) -> Given:
    return given(lat=lat, units=units, bbox=numbers(bbox, "--bbox"), tmin=tmin, tmax=tmax)
