"""Gathers the settings for one set of vitals. It imports no NumPy, as the Snakefile uses it."""

from dataclasses import dataclass
from typing import Any

from icualarms.forecast.vitals import Limits, Vital, as_vitals, assumed_limits, channels_of
from icualarms.sources.vitals.mapping import Channel
from icualarms.sources.vitals.options import Options, recogniser


@dataclass(frozen=True)
class Recipe:
    """How one set is prepared: `channels` and `options` for the reader, the rest for cleaning."""

    channels: list[Channel]
    options: Options
    vitals: dict[str, Vital]
    inputs: dict[str, Vital]
    limits: Limits
    gap_minutes: float


def recipe_for(settings: dict[str, Any], options: Options | None = None) -> Recipe:
    """Combine the settings with one set's `options`. A wrong mapping is refused before any job."""
    forecast, own = settings["forecast"], dict(options or {})
    vitals, inputs = as_vitals(forecast["vitals"]), as_vitals(forecast["inputs"])
    channels = channels_of(vitals, inputs, own.pop("carevue", forecast["carevue"]))
    limits = assumed_limits(forecast["assumed_limits"], own.pop("assumed_limits", None), vitals)
    own.pop("patients", None)  # a job of its own reads them
    own["date_order"] = own.get("date_order") or settings["date_order"]
    recogniser(channels, own)
    return Recipe(channels, own, vitals, inputs, limits, forecast["gap_minutes"])
