"""Declares the figures of the `onset` model."""

from icualarms.planning.registry import Item


def paper_items(scores: list[str], cutoff: float) -> list[Item]:
    """`scores` holds each vital set's folder of scores. `cutoff` is the model's default."""
    inputs, arguments = {"scores": scores}, {"cutoff": cutoff}
    return [
        Item(
            "onset_foresight",
            "New alarms that `onset` foresees against the tasks it raises, and how early. "
            "Each hourly forecast above the cut-off counts as a task. Bands are 95% intervals.",
            "report.onset.figures:foresight",
            inputs,
            arguments,
        ),
        Item(
            "onset_calibration",
            "Forecast probabilities against what followed, in bins of at least 20 cases.",
            "report.onset.figures:calibration",
            inputs,
            arguments,
        ),
        Item(
            "onset_cutoffs",
            "The paper's one-hour score against `onset`'s cut-off, on the paper's windows.",
            "report.onset.figures:cutoffs",
            inputs,
            arguments,
        ),
    ]
