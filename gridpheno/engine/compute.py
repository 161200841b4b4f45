"""How a run may use the machine. None of it changes a result."""

from pydantic import Field

from gridpheno.toml_files import Checked


class Compute(Checked):
    workers: int | None = Field(None, ge=1)
