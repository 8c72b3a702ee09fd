"""The command `schedule`: tasks from the forecasts of a saved model."""
