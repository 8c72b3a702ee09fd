"""The CPU time and the memory of each rule's jobs, from their settings and the size of their data.

The constants are fitted on the machine of docs/performance.md. Times are typical, and memory is an
upper limit. A rule that is not listed gets `default`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from icualarms.planning.datasets import DataSet
from icualarms.planning.sizes import Size


@dataclass(frozen=True)
class Cost:
    """`is_guess` marks a user's model, about which nothing is known until it has run."""

    seconds: float
    mb: float
    is_guess: bool = False


@dataclass(frozen=True)
class Work:
    """What one job's cost depends on. `sets` are those that it reads, and `size` is their sum."""

    wildcards: Mapping[str, str]
    settings: dict[str, Any]
    sets: list[DataSet]
    size: Size

    @property
    def model(self) -> str:
        """The model's name, without the values of varied settings."""
        return self.wildcards.get("model", "").partition("-")[0]

    @property
    def megabytes(self) -> float:
        return sum(data.packed_megabytes for data in self.sets if data.origin == "given")

    @property
    def windows(self) -> float:
        """One vital's windows, if the lengths of its chunks fall off exponentially."""
        forecast, size = self.settings["forecast"], self.size
        lags = int(self.wildcards.get("lags", forecast["lags"][0]))
        windows = size.cases * math.exp(-lags * size.chunks / max(size.cases, 1))
        return min(windows, (forecast["chunks"] or math.inf) * size.cases / max(size.chunks, 1))

    def forecast_settings(self, family: str) -> dict[str, Any]:
        """The model's settings, with the largest of any list."""
        forecast = self.settings["forecast"]
        own = forecast["per_model"].get(self.model, {})
        numbers = {key: value for key, value in own.items() if value and key != "engine"}
        largest = {key: max(value) for key, value in numbers.items() if isinstance(value, list)}
        return forecast[family] | own | largest


def default(work: Work) -> Cost:
    return Cost(1.2 + work.size.cases / 150_000, 400 + work.size.cases / 400)


def _own_model(work: Work) -> Cost:
    return Cost(60 + work.size.cases / 1000, 1500 + work.size.cases / 400, is_guess=True)


def _network(work: Work) -> Cost:
    network, folds = work.forecast_settings("network"), work.settings["forecast"]["folds"]
    windows = max(work.windows * 0.7 * network["epochs"], network["min_steps"] * network["batch"])
    gates = {"RN": 1, "GR": 3, "LS": 4}.get(work.model[:2], 3)
    networks = 2 if "_02" in work.model else 1
    steps = networks * folds * windows * int(work.wildcards["lags"])
    seconds = steps * (1 + gates * (network["hidden"] / 25) ** 1.5) * 0.6e-7
    return Cost(0.4 + seconds, 1000 + work.size.cases / 2000)


def _arima(work: Work) -> Cost:
    arima = work.forecast_settings("arima")
    chunks = work.settings["forecast"]["chunks"]
    windows = work.windows / (arima["shards"] or work.sets[0].default_shards(chunks))
    fits = 1 if work.model == "A_01" else 2
    per_fit = 0.2 if arima["engine"] == "statsmodels" else int(work.wildcards["lags"]) * 1.3e-5
    return Cost(0.4 + windows * fits * per_fit, 400 + windows / 300 + work.size.cases / 2500)


def _direct(work: Work) -> Cost:
    windows = min(work.windows, work.forecast_settings("direct")["max_windows"])
    return Cost(1 + windows * 1.5e-4, 500 + windows / 150 + work.size.cases / 2000)


def _onset(work: Work) -> Cost:
    forecast = work.settings["forecast"]
    hours = min(work.size.cases, forecast["onset"]["max_hours"])
    seconds = hours * forecast["onset"]["epochs"] * forecast["folds"] * 1.5e-5
    return Cost(7 + seconds, 1000 + hours / 500 + work.size.cases / 2000)


def _history(work: Work) -> Cost:
    if work.model not in ("", "history"):
        return _own_model(work)
    study = work.settings["log_forecast"]
    history, fits = study["history"], study["folds"] if work.model else 1
    seconds = history["networks"] * history["steps"] * history["hidden"] * 1.7e-6
    return Cost(1 + fits * (seconds + work.size.cases * 1.2e-4), 500 + work.size.cases / 200)


def _attention(work: Work) -> Cost:
    study, experiment = work.settings["attention"], work.wildcards["experiment"]
    # The share of a set's alarms in each experiment, as in the Challenge
    shares = {"subset_all": 0.29, "subset_VTA": 0.13, "VTA": 0.44, "ETC": 0.18, "ASY": 0.16}
    alarms = work.size.cases * shares.get(experiment, 0.1)
    seconds = alarms * study["training"]["epochs"] * study["seconds"] * 8e-5
    if work.wildcards.get("signal", "fused") == "fused":
        seconds /= 4
    return Cost(1 + seconds, 900 + work.size.cases / 10)


def _shapelets(work: Work) -> Cost:
    study = work.settings["shapelets"]
    protocol, search = study["protocol"], study["search"]
    repeats = int(work.wildcards["last"]) - int(work.wildcards["first"]) + 1
    # In the Challenge, an eighth of all alarms are true ones of the commoner of the paper's types.
    per_class = min(work.size.cases / 8 / protocol["partitions"], protocol["max_per_class"])
    lengths = search["max_length"] - search["min_length"] + 1
    split = len(study["alarm_types"]) * per_class**2 * lengths * 1.35e-5
    return Cost(1 + repeats * protocol["partitions"] * split, 500 + work.size.cases / 5)


def _shapelet_repeats(work: Work) -> Cost:
    repeats = max(work.settings["shapelets"]["repeats"], work.settings["seeds"])
    return Cost(1.5 + repeats * work.size.cases * 7e-4, 500 + work.size.cases / 2)


def _triage_cases(work: Work) -> float:
    """Count the alarms and their copies."""
    copies, alarms = work.settings["triage"]["copies"], work.size.cases
    return 4 * alarms + 10 * min(copies["per_fault"], alarms) + min(copies["to_learn"], alarms)


def _triage_fits(work: Work, fits: float) -> Cost:
    if work.model not in ("", "triage", "keep_all"):
        return _own_model(work)
    learning = work.settings["triage"]["learning"]
    trees = learning["extra_trees"] + learning["boosted_trees"]
    return Cost(1 + fits * trees * _triage_cases(work) * 2e-6, 450 + work.size.cases / 4)


def _triage_validation(work: Work) -> Cost:
    folds = work.settings["triage"]["folds"]
    return _triage_fits(work, folds * (folds + 1) / 2)


def _detector(work: Work) -> Cost:
    return Cost(
        10 + work.settings["triage"]["detector"]["steps"][work.wildcards["kind"]] / 30, 1800
    )


# For each kind of set, the rules that read one: by their name, or by the start of it.
RULES: dict[str, dict[str, Callable[[Work], Cost]]] = {
    "vital_sets": {
        "chartevents_slice": lambda work: Cost(
            1.5 + work.megabytes / 25 + work.size.cases / 100_000,
            min(500 + 30 * work.megabytes + work.size.cases / 1000, 2500),
        ),
        "chartevents_clean": lambda work: Cost(
            1.2 + work.size.cases / 100_000, min(400 + work.size.cases / 400, 2500)
        ),
        "forecast_own": _own_model,
        "forecast_network": _network,
        "forecast_arima": _arima,
        "forecast_arima_compile": lambda work: Cost(8, 500),
        "forecast_direct": _direct,
        "forecast_model": _direct,
        "forecast_simple": lambda work: Cost(0.2 + work.size.cases / 5e5, default(work).mb),
        "onset_train": _onset,
        **dict.fromkeys(("forecast_", "onset_", "chromik_", "shared_vital_"), default),
    },
    "alarm_sets": {
        "waveform_alarms": lambda work: Cost(1 + work.size.cases / 130, 400),
        "attention_train": _attention,
        "attention_fuse": _attention,
        "attention_windows": lambda work: Cost(
            1 + work.size.cases / 300, 400 + work.size.cases / 4
        ),
        "shapelets_search": _shapelets,
        **dict.fromkeys(("shapelets_baselines", "shapelets_decide"), _shapelet_repeats),
        "shapelets_scores": _shapelet_repeats,
        "triage_detector": _detector,
        "triage_features": lambda work: Cost(
            2 + _triage_cases(work) / 50, 450 + work.size.cases / 8
        ),
        "triage_validation": _triage_validation,
        "triage_unseen": lambda work: _triage_fits(work, 1),
        "triage_model": lambda work: _triage_fits(work, 2),
        "triage_scores": lambda work: Cost(2 + work.size.cases / 500, 400 + work.size.cases / 4),
    },
    "alarm_logs": {
        "log_forecast_predictions": _history,
        "log_forecast_model": _history,
        "log_forecast_": default,
        **dict.fromkeys(
            ("read_alarm_log", "replay_", "audit_", "compar", "shared_log_"),
            lambda work: Cost(1 + work.size.cases / 500_000, 500 + work.size.cases / 4000),
        ),
    },
}
