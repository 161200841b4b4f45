"""The layout of `--help`: plain arguments, and shared flags under headings."""

from typing import Any

import typer
from typer.core import TyperCommand


class Command(TyperCommand):
    """Typer's own help shows Python types, and cuts each summary to one line."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_name(argument) for argument in self._arguments())]

    def get_short_help_str(self, limit: int = 0) -> str:
        return (self.help or "").partition(". ")[0].rstrip(".") + "."

    def format_options(self, ctx: Any, formatter: Any) -> None:
        headings = getattr(self.callback, "headings", {})
        sections: dict[str, list[tuple[str, str]]] = {
            "Arguments": [(_name(argument), argument.help or "") for argument in self._arguments()]
        }
        for option in self.get_params(ctx):
            if option.param_type_name == "option" and (row := option.get_help_record(ctx)):
                sections.setdefault(headings.get(option.name, "Options"), []).append(row)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def _arguments(self) -> list[Any]:
        return [param for param in self.params if param.param_type_name == "argument"]


class App(typer.Typer):
    def command(self, *names: Any, **settings: Any) -> Any:
        return super().command(*names, cls=Command, **settings)


def _name(argument: Any) -> str:
    return argument.metavar or argument.name.upper()
