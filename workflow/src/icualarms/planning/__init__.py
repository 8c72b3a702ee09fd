"""Settings, data sets and tasks: what a run is planned from."""
