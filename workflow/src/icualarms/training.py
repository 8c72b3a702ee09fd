"""The Lightning trainer of every network. Import this only in jobs that train: it takes seconds."""

import logging
import warnings
from collections.abc import Iterable
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import Checkpoint, ProgressBar
from lightning.pytorch.plugins.environments import ClusterEnvironment, LightningEnvironment


class _FlushDenormals(Callback):
    """Rounds denormal numbers to zero while training.

    Regularised weights decay into denormals, which are many times slower to multiply. The switch
    affects all arithmetic of the thread, so it is turned off again afterwards.
    """

    def on_fit_start(self, *_: Any) -> None:
        torch.set_flush_denormal(True)

    def on_fit_end(self, *_: Any) -> None:
        torch.set_flush_denormal(False)

    def on_exception(self, *_: Any) -> None:
        torch.set_flush_denormal(False)


def make_trainer(**options: Any) -> Trainer:
    """Return a Lightning trainer that runs as one process, also inside a SLURM job.

    By default it prints nothing, writes no files, and uses a GPU if it sees one.

    Parameters
    ----------
    **options
        Any arguments of `lightning.pytorch.Trainer`, such as ``max_epochs``, ``callbacks`` or
        ``logger``. Each replaces our default. A checkpoint or a progress bar among ``callbacks``
        turns that feature on.

    Returns
    -------
    lightning.pytorch.Trainer

    Raises
    ------
    TypeError
        If Lightning's trainer has no such argument.

    Examples
    --------
    >>> from lightning.pytorch.callbacks import EarlyStopping
    >>> from icualarms import make_trainer
    >>> trainer = make_trainer(max_epochs=20, callbacks=[EarlyStopping("loss", patience=2)])
    >>> trainer.max_epochs, trainer.early_stopping_callback.patience
    (20, 2)
    """
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module=r"lightning\..*")
    callbacks, plugins = (_as_list(options.pop(name, None)) for name in ("callbacks", "plugins"))
    if not _holds(plugins, ClusterEnvironment):
        # Otherwise Lightning takes the surrounding SLURM job for a distributed launch.
        plugins.append(LightningEnvironment())
    on_gpu = torch.cuda.is_available()
    defaults: dict[str, Any] = {
        "accelerator": "cuda" if on_gpu else "cpu",
        "devices": 1,
        "deterministic": "warn" if on_gpu else None,
        "logger": False,
        "enable_checkpointing": _holds(callbacks, Checkpoint),
        "enable_progress_bar": _holds(callbacks, ProgressBar),
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
    }
    return Trainer(callbacks=[_FlushDenormals(), *callbacks], plugins=plugins, **defaults | options)


def _as_list(given: Any) -> list[Any]:
    """Return None, one item or several as a new list, since Lightning accepts all three."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) else [given]


def _holds(items: list[Any], kind: type) -> bool:
    return any(isinstance(item, kind) for item in items)
