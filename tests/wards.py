"""Hourly vital signs of made-up patients, for the tests of `onset`."""

import numpy as np
import pandas as pd

_USUAL = {"hr": (85, 14, 5), "sbp": (122, 17, 9), "spo2": (96, 2, 1.2), "resp": (18, 3, 2)}
OPTIONS = {
    "columns": {"stay": "bed", "time": "hour", "hr": "hr", "nbps": "sbp", "spo2": "spo2"}
    | {"resp": "resp"},
    "time_unit": "hours",
}


def ward(stays=6, hours=60, seed=0, missing=0.1):
    """A wide table. Each vital returns to the patient's own level by a fifth each hour."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "bed": np.repeat([f"b{stay:03}" for stay in range(stays)], hours),
            "hour": np.tile(np.arange(1, hours + 1), stays),
        }
    )
    for name, (mean, spread, step) in _USUAL.items():
        away = rng.normal(0, step, (stays, hours))
        for hour in range(1, hours):
            away[:, hour] += 0.8 * away[:, hour - 1]
        values = np.round(rng.normal(mean, spread, (stays, 1)) + away).ravel()
        values = np.minimum(values, 100) if name == "spo2" else values
        table[name] = np.where(rng.random(len(values)) < missing, np.nan, values)
    return table


def saved(table, path):
    table.to_csv(path, index=False)
    return path
