"""From weather and a species to results: tables, seasons, blocks and their scheduling."""
