"""Station tables, read into a raw Dataset that the rest of `weather` makes canonical."""

from gridpheno.weather.stations.reading import is_table, read_stations

__all__ = ["is_table", "read_stations"]
