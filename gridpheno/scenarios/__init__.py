"""Changes to the weather: uniform warming, change fields, model runs and ensembles."""
