"""Time pmdarima or statsforecast on saved windows. `arima.py` runs this in the peers' environment.

Usage: arima_peers.py PEER WINDOWS.npy RESULT.npz
"""

import sys
import time
import warnings
from importlib.metadata import version

import numpy as np


def forecast_with_pmdarima(window: np.ndarray) -> float:
    from pmdarima import auto_arima

    return auto_arima(window, seasonal=False, error_action="ignore").predict(1)[0]


def forecast_with_statsforecast(window: np.ndarray) -> float:
    from statsforecast.models import AutoARIMA

    return AutoARIMA(seasonal=False).forecast(window, h=1)["mean"][0]


PEERS = {"pmdarima": forecast_with_pmdarima, "statsforecast": forecast_with_statsforecast}


def main(peer: str, windows_path: str, result_path: str) -> None:
    warnings.simplefilter("ignore")
    windows = np.load(windows_path)
    # An untimed first call pays for imports and any compiling.
    PEERS[peer](windows[0])
    start = time.process_time()
    forecast = [PEERS[peer](window) for window in windows]
    seconds = time.process_time() - start
    np.savez(result_path, forecast=forecast, seconds=seconds, version=version(peer))


if __name__ == "__main__":
    main(*sys.argv[1:])
