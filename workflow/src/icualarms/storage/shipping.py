"""The job that makes a run's model the package's own."""

from pathlib import Path

from icualarms.storage.stored_model import load_model, save_model


def ship(model: list[Path], kind: str, to: Path) -> None:
    """Loading checks the model, and saving replaces the old one whole or not at all."""
    save_model(load_model(model[0], kind), to)
