"""Declares the figure of the forecasts from alarm logs."""

from icualarms.planning.registry import Item


def paper_items(calibration: str) -> list[Item]:
    """`calibration` is the study's table of that name."""
    return [
        Item(
            "log_forecast_calibration",
            "The probabilities of `history` against the alarms that were then logged, in bins of "
            "at least 20 cases. Bands are 95% intervals.",
            "report.log_forecast.figures:reliability",
            {"calibration": calibration},
        )
    ]
