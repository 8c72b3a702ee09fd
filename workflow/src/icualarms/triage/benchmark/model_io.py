"""What a model is handed, and the calls that run in its own process. Light, for a quick start."""

import errno
import inspect
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from icualarms.errors import InputError
from icualarms.evaluation.isolation import checked_probabilities
from icualarms.sources.waveforms.strip import Strip


@dataclass(frozen=True)
class AlarmInput:
    """All that a model learns of an alarm. `strip` ends at the alarm."""

    alarm_type: str
    strip: Strip


Layout = list[tuple[AlarmInput, tuple[int, ...]]]


def spill(alarms: Iterable[AlarmInput], file: Path) -> Layout:
    """Write the samples to `file`, and return the alarms without them, and their shapes."""
    layout = []
    try:
        with file.open("wb") as scratch:
            for alarm in alarms:
                scratch.write(alarm.strip.samples.astype(np.float32).tobytes())
                layout.append((_with_samples(alarm, np.empty(0)), alarm.strip.samples.shape))
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(
            f"{file.parent}: no room for the training signals. Set TMPDIR to a larger disk."
        ) from None
    return layout


def fit(model: Any, file: Path, layout: Layout, true: np.ndarray, groups: np.ndarray) -> None:
    """Train the model. Samples are mapped from the file, so they need not fit into memory."""
    samples = np.asarray(np.memmap(file, np.float32, mode="c"))
    file.unlink()  # so that a killed job leaves nothing behind
    pieces = np.split(samples, np.cumsum([np.prod(shape) for _, shape in layout])[:-1])
    alarms = [
        _with_samples(alarm, piece.reshape(shape))
        for (alarm, shape), piece in zip(layout, pieces, strict=True)
    ]
    wanted = {"groups": groups} if "groups" in inspect.signature(model.fit).parameters else {}
    model.fit(alarms, true, **wanted)


def predict(model: Any, alarms: list[AlarmInput], name: str) -> np.ndarray:
    count = len(alarms)  # the model may change the list
    return checked_probabilities(model.predict(alarms), count, name)


def _with_samples(alarm: AlarmInput, samples: np.ndarray) -> AlarmInput:
    return replace(alarm, strip=replace(alarm.strip, samples=samples))
