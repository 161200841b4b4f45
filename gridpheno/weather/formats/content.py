"""What every format gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

IN_MEMORY = "The Dataset"


@dataclass(frozen=True)
class Content:
    """`data` may be used only while the file is open; `source` of a variable outlives it."""

    origin: str
    data: xr.Dataset
    path: Path | None = None
    reopen: Callable[[str], Any] | None = None
    # False where `data` only describes the variables, and holds stand-ins for their values.
    has_values: bool = True

    def source(self, name: str) -> Any:
        if self.reopen:
            return self.reopen(name)
        variable = self.data.variables[name]
        # Asking for `data` would read a variable that xarray has only opened.
        return variable.data if variable.chunks is not None or variable._in_memory else variable

    def stored(self, name: str) -> Mapping[Any, int]:
        """The chunk shape. What has none is best read in whole rows."""
        variable = self.data.variables[name]
        if variable.chunks is not None:
            return {dim: max(sizes) for dim, sizes in variable.chunksizes.items()}
        chunks = variable.encoding.get("preferred_chunks") or {}
        rows = dict.fromkeys(variable.dims, 1) | dict(list(variable.sizes.items())[-1:])
        return {dim: min(chunks.get(dim, rows[dim]), variable.sizes[dim]) or 1 for dim in rows}
