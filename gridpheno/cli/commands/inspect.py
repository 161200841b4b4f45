"""`gridpheno inspect`."""

import textwrap
from collections.abc import Iterable
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.reading_flags import reading_flags

_MARGIN = 10


def register(app: typer.Typer) -> None:
    app.command()(inspect)


@flags.with_flags(reading=reading_flags)
def inspect(
    inputs: Annotated[
        list[str], typer.Argument(metavar="INPUT...", help="Weather files, folders or patterns.")
    ],
    sample: Annotated[
        bool, typer.Option("--sample", help="Look at a sample of large files, not at every value.")
    ] = False,
    *,
    reading: flags.Given,
) -> None:
    """Show how weather files are understood, what is wrong with them and what a run would cost."""
    from gridpheno.weather import inspection, survey
    from gridpheno.weather.assembly import Assembly
    from gridpheno.weather.opening import read_options, take_stock

    inventory = take_stock(inputs, read_options(reading))
    _show(inspection.stock(inventory))
    assembly = Assembly(inventory, count_all=not sample)
    _show(inspection.understanding(assembly, not sample or survey.is_small(assembly.records)))


def _show(sections: Iterable[tuple[str, list[str]]]) -> None:
    for heading, lines in sections:
        for number, line in enumerate(lines):
            start = ("" if number else heading).ljust(_MARGIN)
            wrapped = textwrap.fill(
                line,
                100,
                initial_indent=start,
                subsequent_indent=" " * (_MARGIN + 2),
                break_long_words=False,
                break_on_hyphens=False,
            )
            print(wrapped, flush=True)
