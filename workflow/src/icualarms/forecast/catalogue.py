"""The built-in forecasting models' ids. Light, since the Snakefile imports it."""

import re
from functools import cache
from pathlib import Path

BASELINE = "persistence"
OURS = ("onset", "direct")
STATISTICAL = ("A_01", "A_02", "A_03")
CELLS = {"LS": "LSTM", "GR": "GRU", "RN": "RNN"}
SCALINGS = {"s1": "Standard", "s2": "Min-Max", "n": "Unscaled"}
NETWORKS = tuple(
    f"{cell}_{variant}_{scaling}"
    for scaling in SCALINGS
    for cell in CELLS
    for variant in ("01", "02")
)
# The min-max networks once more, with the paper's bounds. They see the future, so are not ranked.
PAPER_BOUNDS = "paper_bounds"
# The class of each built-in family. A user's class is of the family "user".
CLASSES = {
    "simple": "forecast.untrained:Untrained",
    "arima": "forecast.arima_job:Arima",
    "network": "forecast.networks.forecaster:RecurrentForecaster",
    "direct": "forecast.direct.forecaster:DirectForecaster",
}
UNTRAINED = ("simple", "arima")


@cache
def known_models() -> dict[str, str]:
    """Each id's family. Every module in `models/` is a model of the family "simple"."""
    simple = sorted(file.stem for file in Path(__file__).with_name("models").glob("[a-z]*.py"))
    return {
        **dict.fromkeys(simple, "simple"),
        **dict.fromkeys(STATISTICAL, "arima"),
        **dict.fromkeys(NETWORKS, "network"),
        **{name: name for name in OURS},
    }


def name_of(model: str) -> str:
    """`GR_01_n` for `GR_01_n(hidden=50)` too."""
    return model.partition("(")[0]


def forecasts_extremes(model: str) -> bool:
    """With one value an hour, such a model only repeats its `01` sibling."""
    return name_of(model) in (*STATISTICAL, *NETWORKS) and "_01" not in name_of(model)


def published_id(model: str, lags: int) -> str:
    """The paper counts the lags into the ids of its statistical models."""
    return re.sub(r"^\w+", rf"\g<0>_{lags}", model) if name_of(model) in STATISTICAL else model
