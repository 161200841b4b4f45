"""`gridpheno species`."""

from typing import Annotated

import typer

from gridpheno.cli.help import App

Name = Annotated[
    str, typer.Argument(metavar="NAME|FILE", help="A name from the catalogue, or a species file.")
]


def register(app: typer.Typer) -> None:
    group = App(rich_markup_mode=None)
    group.callback(invoke_without_command=True)(_species)
    group.command("list")(list_species)
    group.command()(show)
    group.command()(check)
    app.add_typer(group, name="species")


def _species(context: typer.Context) -> None:
    """List the catalogue, or show or check a species."""
    if context.invoked_subcommand is None:
        list_species()


def list_species() -> None:
    """List the species that come with gridpheno."""
    from gridpheno.biology.library import catalogue

    rows = [
        (s.name, next(iter(s.aliases), ""), f"{s.title}{', illustrative' * s.illustrative}")
        for s in catalogue()
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, alias, title in [("NAME", "ALIAS", "SPECIES"), *rows]:
        print(f"{name:<{widths[0]}}  {alias:<{widths[1]}}  {title}")


def show(
    name: Name,
    toml: Annotated[bool, typer.Option("--toml", help="Print it as a species file.")] = False,
) -> None:
    """Show every parameter with its source and standing."""
    from gridpheno.biology.describe import describe
    from gridpheno.biology.library import load_species

    species = load_species(name)
    print(species.to_toml() if toml else describe(species))


def check(name: Name) -> None:
    """Check a species file, and show the stage durations that it implies."""
    from gridpheno.biology.describe import durations, standing_of
    from gridpheno.biology.library import load_species

    species = load_species(name)
    print(f"{name} is valid.", durations(species), standing_of(species), sep="\n\n")
