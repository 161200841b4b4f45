"""What a user can say about their weather files, in flags, a study file or Python."""

from typing import Literal

from pydantic import Field

from gridpheno.toml_files import Checked


class ReadOptions(Checked):
    lat: float | None = Field(None, ge=-90, le=90)
    units: Literal["degC", "K", "degF"] | None = None
    bbox: tuple[float, float, float, float] | None = None
    tmin: str | None = None
    tmax: str | None = None
