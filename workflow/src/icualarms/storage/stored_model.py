"""Saved models: a folder with a JSON description and plain arrays. Loading runs no code."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from icualarms.errors import RESEARCH_ONLY, InputError
from icualarms.runtime.fingerprint import library_version
from icualarms.storage.atomic import atomic_path

FORMAT_VERSION = 1
_DESCRIPTION, _ARRAYS = "model.json", "arrays.safetensors"


@dataclass(frozen=True)
class StoredModel:
    """A model's kind, settings, description of its training data, and named arrays."""

    kind: str
    settings: dict[str, Any]
    training_data: dict[str, Any]
    arrays: dict[str, np.ndarray]


def save_model(model: StoredModel, folder: Path) -> None:
    """Write the model as `folder`, which appears whole or not at all."""
    arrays = safetensors.numpy.save(
        {name: np.asarray(array, order="C") for name, array in model.arrays.items()}
    )
    description = {
        "format_version": FORMAT_VERSION,
        "kind": model.kind,
        "notice": RESEARCH_ONLY,
        "icualarms_version": library_version("icualarms"),
        "settings": model.settings,
        "training_data": model.training_data,
        "arrays_sha256": hashlib.sha256(arrays).hexdigest(),
    }
    with atomic_path(folder) as scratch:
        scratch.mkdir()
        (scratch / _ARRAYS).write_bytes(arrays)
        (scratch / _DESCRIPTION).write_text(json.dumps(description, indent=2), encoding="utf-8")


def load_model(folder: Path, kind: str) -> StoredModel:
    """Read a model of this kind. A missing, damaged or other model is an `InputError`."""
    try:
        description = json.loads((folder / _DESCRIPTION).read_text(encoding="utf-8"))
        _check(description, kind, folder)
        arrays = (folder / _ARRAYS).read_bytes()
        if hashlib.sha256(arrays).hexdigest() != description["arrays_sha256"]:
            raise InputError(f"{folder / _ARRAYS}: the file is damaged (its checksum differs).")
        settings, training_data = description["settings"], description["training_data"]
    except OSError as error:
        raise InputError(
            f"{folder}: not a saved model ({error.filename}: {error.strerror})."
        ) from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{folder / _DESCRIPTION}: the file is damaged ({error}).") from None
    return StoredModel(kind, settings, training_data, safetensors.numpy.load(arrays))


def _check(description: dict[str, Any], kind: str, folder: Path) -> None:
    if description["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{folder}: the model has format version {description['format_version']}, and this "
            f"release reads version {FORMAT_VERSION}. Upgrade icualarms."
        )
    if description["kind"] != kind:
        raise InputError(f"{folder}: this is a '{description['kind']}' model, not a '{kind}' one.")
