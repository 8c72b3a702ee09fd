"""The figure and the claims of the forecasts from alarm logs."""
