"""Maps of insect pest phenology from gridded temperatures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridpheno.errors import GridphenoError, GridphenoWarning
from gridpheno.version import __version__

if TYPE_CHECKING:
    from gridpheno.biology.library import load_species
    from gridpheno.calibration.fitting import fit_rate_curve
    from gridpheno.engine.simulate import simulate
    from gridpheno.engine.site import simulate_site
    from gridpheno.results.summary import summarize
    from gridpheno.study import simulate_study
    from gridpheno.weather.opening import open_weather

# Imported on first use, so that `gridpheno --help` does not wait for xarray and Numba.
_HOMES = {
    "fit_rate_curve": "calibration.fitting",
    "load_species": "biology.library",
    "open_weather": "weather.opening",
    "simulate": "engine.simulate",
    "simulate_site": "engine.site",
    "simulate_study": "study",
    "summarize": "results.summary",
}

__all__ = [
    "GridphenoError",
    "GridphenoWarning",
    "__version__",
    "fit_rate_curve",
    "load_species",
    "open_weather",
    "simulate",
    "simulate_site",
    "simulate_study",
    "summarize",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridpheno' has no attribute {name!r}")
    return getattr(import_module(f"gridpheno.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
