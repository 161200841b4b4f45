"""Which of a table's stages are fitted, and how they make up a life without a template."""

import re
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridpheno.biology.species import Species
from gridpheno.calibration.fitting.rearing import Rearing
from gridpheno.calibration.fitting.stage_names import IN_ORDER, role, stage_name
from gridpheno.common.errors import GridphenoError, refuse_unknown, suggestion, warn

# Printed durations are rounded, and totals are of those that lived through every stage.
SUM_TOLERANCE = 0.03


class Life(NamedTuple):
    """If only the overwintering stock was reared, there is no `summer` and need be no `adult`."""

    overwintering: list[str]
    summer: list[str]
    adult: str | None
    gaps: list[str]


def chosen_stages(stages: dict[str, Rearing], wanted: list[str], path: Path) -> dict[str, Rearing]:
    """Those that were asked for, or else all but males and totals, in the order of a life."""
    if wanted:
        refuse_unknown(wanted, stages, "stage", str(path))
        return {name: stages[name] for name in wanted}
    roles = {name: role(name) for name in stages}
    has_parts = {"egg", "larva"} <= set(roles.values())
    kept = dict(stages)
    for name in stages:
        if roles[name] == "male" and "adult" in roles.values():
            reason = "only females lay"
        elif (roles[name] == "whole" and has_parts) or _is_a_sum(name, kept):
            reason = "it is the sum of other stages"
        else:
            continue
        warn(f"{path}: '{name}' is left out, since {reason}. --stages chooses the stages.")
        del kept[name]
    return {name: kept[name] for name in _in_order(list(kept))}


def _is_a_sum(name: str, stages: dict[str, Rearing]) -> bool:
    """Whether its durations are those of a run of other stages, as a larva's are of instars."""
    own, parts = stages[name], [other for other in stages if other != name]
    # A stage with a plain name may match the sum of two others by chance.
    if name in ("larva", "nymph"):
        parts = [other for other in parts if role(other) == "larva"]
    elif role(name) not in (None, "whole") and "-to-" not in name:
        return False
    others = [_days_at(stages[other], own) for other in parts]
    for first, last in combinations(range(len(others)), 2):
        ratios = np.sum(others[first : last + 1], axis=0) / own.mean
        ratios = ratios[np.isfinite(ratios)]
        if len(ratios) >= 3 and (abs(ratios - 1) < SUM_TOLERANCE).all():
            return True
    return False


def _days_at(rearing: Rearing, other: Rearing) -> list[float]:
    days = dict(zip(rearing.temperatures, rearing.mean, strict=True))
    return [days.get(temperature, np.nan) for temperature in other.temperatures]


def _in_order(names: list[str]) -> list[str]:
    """A sorted spreadsheet lists the adult first. Unknown names keep the table's order."""
    order = ["winter", *IN_ORDER, "male"]
    if not all(map(role, names)):
        return sorted(names, key=lambda name: role(name) == "adult")
    return sorted(names, key=lambda name: (order.index(role(name) or ""), re.findall(r"\d", name)))


def names_in_template(names: list[str], template: Species, path: Path) -> dict[str, str]:
    """The template's stage for each of the table's."""
    spelled = {stage_name(name): name for name in template.stages}
    found: dict[str, str] = {}
    for name in names:
        alike = [other for other in template.stages if role(other) == role(name) == "adult"]
        match = spelled.get(name) or (alike[0] if len(alike) == 1 else None)
        if match is None or match in found.values():
            raise GridphenoError(
                f"{path} has the stage '{name}', for which {template.name} has no place."
                f"{suggestion(name, template.stages)} Its stages are {', '.join(template.stages)}. "
                "Use those names, choose among the table's with --stages, or leave out --template."
            )
        found[name] = match
    return found


def life_of(names: list[str], overwinter: str | None, path: Path) -> Life:
    """An adult that summer generations need, but that was not reared, is called 'adult'."""
    adults = [name for name in names if role(name) in ("adult", "male")]
    winter = [name for name in names if role(name) == "winter"]
    young = [name for name in names if name not in (*adults, *winter)]
    if len(adults) > 1:
        raise GridphenoError(
            f"{path} has more than one adult stage: {', '.join(adults)}. List the stages of one "
            "life with --stages."
        )
    if not (young or winter):
        raise GridphenoError(
            f"{path} has only adults. Add the immature stages, or take them from a species with "
            "--template."
        )
    adults = adults or (["adult"] if young else [])
    summer = [*young, *adults] if young else []
    if overwinter is not None:
        refuse_unknown([overwinter], winter + summer, "stage", "For --overwinter, the species")
    if winter and overwinter in (None, *winter):
        # A stage such as 'diapausing larva' is followed by the pupa; 'post-diapause' spans both.
        form = role(re.sub(r"\w*(diapaus|winter|hibernat)\w*", "", winter[-1]))
        last = IN_ORDER.index(form if form in IN_ORDER else "whole")
        rest = [name for name in young if role(name) in IN_ORDER[last + 1 :]]
        overwintering = [*winter[winter.index(overwinter or winter[0]) :], *rest, *adults]
    else:
        immature = [name for name in young if role(name) != "maturing"] or young
        overwintering = summer[summer.index(overwinter or immature[-1]) :]
    if unused := [name for name in winter if name not in overwintering]:
        raise GridphenoError(
            f"With --overwinter {overwinter}, '{unused[0]}' is never lived. Leave it out with "
            "--stages."
        )
    roles = {role(name) for name in young}
    complete = not young or roles & {None, "whole"}
    gaps = [] if complete else sorted({"egg", "larva"} - roles)
    return Life(overwintering, summer, next(iter(adults), None), gaps)
