"""A species in words: what it rests on, and what its curves amount to."""

import textwrap
from itertools import groupby

import numpy as np

from gridpheno.biology.provenance import GRADES
from gridpheno.biology.species import Species

SHOWN_TEMPERATURES = (10, 15, 20, 25, 30, 35)
WIDTH = 100
_ILLUSTRATIVE = "This model is illustrative: do not read its results as predictions."


def _paths(species: Species, standing: str, drawn: bool) -> list[str]:
    used = (p for p in species.parameters() if drawn or ".errors." not in p.path)
    return [p.path for p in used if p.standing == standing]


def standing_of(species: Species, drawn: bool = False) -> str:
    """One paragraph on whatever was not measured. Standard errors count only if `drawn` from."""
    sentences = [_ILLUSTRATIVE] if species.illustrative else []
    for standing in ("assumed", "calibrated"):
        if paths := _paths(species, standing, drawn):
            sentences.append(f"Results rest on {standing} parameters: {', '.join(paths)}.")
    return " ".join([*sentences, *species.caveats]) or "All parameters are published or derived."


def short_standing_of(species: Species) -> str:
    assumed = len(_paths(species, "assumed", drawn=False))
    verdict = "is illustrative and " if species.illustrative else ""
    count = f"{assumed} assumed parameter{'s' * (assumed != 1)}"
    return f"The model {verdict}has {count}. `gridpheno species show NAME|FILE` lists them."


def profile(species: Species) -> list[str]:
    """The grade, and the hosts and the home range where the file has them."""
    facts = {"Grade": GRADES[species.grade], "Hosts": species.hosts, "Home range": species.home}
    return [f"{label}: {fact}" for label, fact in facts.items() if fact]


def durations(species: Species) -> str:
    width = max(len(name) for name in [*species.stages, "Days in stage"]) + 2
    lines = ["Days in stage".ljust(width + 2) + "".join(f"{t:>5} °C" for t in SHOWN_TEMPERATURES)]
    for name, stage in species.stages.items():
        rates = stage.development(np.array(SHOWN_TEMPERATURES))
        cells = "".join(f"{1 / rate:8.1f}" if rate > 1e-4 else f"{'-':>8}" for rate in rates)
        lines.append(f"  {name:<{width}}{cells}")
    return "\n".join(lines)


def describe(species: Species) -> str:
    lines = [species.title or species.name, f"Name: {', '.join([species.name, *species.aliases])}"]
    lines += [_wrapped(fact, "") for fact in profile(species)]
    if species.reference:
        lines.append(_wrapped(f"Reference: {species.reference}", ""))
    if species.illustrative:
        lines.append(_ILLUSTRATIVE)
    lines += ["", durations(species), "", "Parameters"]
    for table, group in groupby(species.parameters(), lambda p: p.path.rpartition(".")[0]):
        lines.append(f"  {table}")
        for (standing, source), shared in groupby(group, lambda p: (p.standing, p.source)):
            values = ", ".join(f"{p.path.rpartition('.')[2]} = {p.value}" for p in shared)
            lines += [_wrapped(values, "    "), _wrapped(f"{standing}: {source}", "      ")]
    if species.caveats:
        lines += ["", "Caveats", *(_wrapped(f"- {caveat}", "  ") for caveat in species.caveats)]
    if species.options:
        options = species.options.items()
        lines += ["", "Options", *(f"  {species.name}+{n}: {o.description}" for n, o in options)]
    return "\n".join(lines)


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(text, WIDTH, initial_indent=indent, subsequent_indent=indent + "  ")
