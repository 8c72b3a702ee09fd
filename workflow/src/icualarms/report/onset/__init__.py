"""The figures of the `onset` model, which forecasts new alarms."""
