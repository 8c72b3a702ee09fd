"""Tables 1 to 4, which describe the study's setup."""

from pathlib import Path

import pandas as pd

from icualarms.forecast.catalogue import CELLS, NETWORKS, SCALINGS, STATISTICAL, published_id
from icualarms.forecast.preparation.metadata import metadata_of
from icualarms.forecast.vitals import Vital, VitalNames

INPUTS = {"01": "Median", "02": "Min/Max", "03": "Min/Max"}
_SUFFIXES = {"measurement": "", "high": " Alarm - High", "low": " Alarm - Low"}


def data_label(label: str, hours: Path | None = None) -> str:
    """Return the data's label, with a remark if the prepared `hours` have assumed limits."""
    return metadata_of(hours).label(label) if hours else label


def item_ids(vitals: dict[str, Vital], vital_names: dict[str, VitalNames]) -> pd.DataFrame:
    """Table 1: the ids of each vital's measurement and limits."""
    rows = [
        (item, vital_names[name].label + _SUFFIXES[series])
        for name, vital in vitals.items()
        for series, item in vital.items.items()
    ]
    return pd.DataFrame(rows, columns=["ITEMID", "Label"])


def ranges(vitals: dict[str, Vital], vital_names: dict[str, VitalNames]) -> pd.DataFrame:
    """Table 2: each vital's valid range."""
    rows = [
        (vital_names[name].label, *vital.range, vital_names[name].unit)
        for name, vital in vitals.items()
    ]
    return pd.DataFrame(rows, columns=["Parameter", "Lower Limit", "Upper Limit", "Unit"])


def statistical_models(lags: list[int]) -> pd.DataFrame:
    """Table 3: the ARIMA and ARIMAX models at each input size."""
    rows = [
        (
            published_id(model, size),
            size,
            "ARIMAX" if model == "A_03" else "ARIMA",
            INPUTS[model[2:]],
        )
        for size in lags
        for model in STATISTICAL
    ]
    return pd.DataFrame(rows, columns=["Model ID", "Input Size", "Model Type", "Endog."])


def networks() -> pd.DataFrame:
    """Table 4: the network models."""
    rows = [
        (model, SCALINGS[scaling], CELLS[cell], INPUTS[variant])
        for model in NETWORKS
        for cell, variant, scaling in [model.split("_")]
    ]
    return pd.DataFrame(rows, columns=["Model ID", "Scaling", "Model Type", "Endog."])
