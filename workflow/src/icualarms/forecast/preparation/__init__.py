"""Events to cleaned limits, alarm events and hourly series, in DuckDB."""
