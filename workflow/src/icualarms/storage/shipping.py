"""The job that copies a trained model into the package, as the one that it ships."""

from pathlib import Path

from icualarms.storage.stored_model import load_model, save_model


def ship(model: list[Path], kind: str, to: Path) -> None:
    """Check the stored model, and replace the folder `to` by it, whole or not at all."""
    save_model(load_model(model[0], kind), to)
