"""The bundled sample. scripts/make_sample.py makes it; its attributes give origin and licence."""

from pathlib import Path

DELAWARE = Path(__file__).parent / "delaware.nc"
