"""The forecasting models' ids and settings. Light, since the Snakefile imports it."""

from functools import cache
from pathlib import Path
from typing import Any

from icualarms.errors import InputError, suggest
from icualarms.sources.chartevents.location import find_chartevents

STATISTICAL = ("A_01", "A_02", "A_03")
CELLS = {"LS": "LSTM", "GR": "GRU", "RN": "RNN"}
SCALINGS = {"s1": "Standard", "s2": "Min-Max", "n": "Unscaled"}
NETWORKS = tuple(
    f"{cell}_{variant}_{scaling}"
    for scaling in SCALINGS
    for cell in CELLS
    for variant in ("01", "02")
)
_COMPRESSION, _MOST_SHARDS = 8, 16


@cache
def known_models() -> dict[str, str]:
    """Each id's family. Every module in `models/` is a model of the family "simple"."""
    simple = sorted(file.stem for file in Path(__file__).with_name("models").glob("[a-z]*.py"))
    return {
        **dict.fromkeys(simple, "simple"),
        **dict.fromkeys(STATISTICAL, "arima"),
        **dict.fromkeys(NETWORKS, "network"),
        "direct": "direct",
    }


def chosen_models(settings: dict[str, Any]) -> dict[str, list[str]]:
    """The configured models by family, after checking their ids."""
    known = known_models()
    for model in (*settings["models"], *settings["per_model"]):
        if model not in known:
            raise InputError(f"config: unknown forecast model '{model}'. {suggest(model, known)}")
    families: dict[str, list[str]] = {family: [] for family in known.values()}
    for model in dict.fromkeys(["persistence", *settings["models"]]):
        families[known[model]].append(model)
    return families


def model_settings(settings: dict[str, Any], model: str) -> dict[str, Any]:
    """The family's settings, overridden by the model's own."""
    return settings.get(known_models()[model], {}) | settings["per_model"].get(model, {})


def automatic_shards(chartevents: str | None) -> int:
    """ARIMA jobs per model, vital and lag: one per 500 MB of compressed chart events."""
    if not chartevents:
        return 1
    file = find_chartevents(Path(chartevents))
    megabytes = file.stat().st_size / 1e6 / (_COMPRESSION if file.suffix.lower() == ".csv" else 1)
    return min(1 + int(megabytes // 500), _MOST_SHARDS)


def published_id(model: str, lags: int) -> str:
    """The paper counts the lags into the ids of its statistical models."""
    return f"{model}_{lags}" if model in STATISTICAL else model
