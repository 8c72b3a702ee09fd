"""Figures and tables of the forecasts of new alarms."""
