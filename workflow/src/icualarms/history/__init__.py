"""Forecasts of the alarms that monitors really raise, from the history in their logs."""
