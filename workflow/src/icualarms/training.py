"""The Lightning trainer of every network. Import this only in jobs that train: it takes seconds."""

import inspect
import logging
import warnings
from typing import Any

import torch

from icualarms.deferring import import_without

# These take longer to load than torch and Lightning together, and longer than a small job trains.
import_without(
    "lightning.pytorch",
    {
        "torch._dynamo": {"disable": lambda function, *_, **__: function},
        "scipy.signal": {},
        "torchmetrics.utilities.plot": {},
    },
)

from lightning.pytorch import Callback, LightningModule, Trainer  # noqa: E402
from lightning.pytorch.plugins.environments import LightningEnvironment  # noqa: E402

__all__ = ["Adam", "LightningModule", "Optimiser", "make_trainer"]


class Optimiser(torch.optim.Optimizer):
    """PyTorch's own, without the guards against its compiler, which would import that."""

    add_param_group = inspect.unwrap(torch.optim.Optimizer.add_param_group)
    zero_grad = inspect.unwrap(torch.optim.Optimizer.zero_grad)


class Adam(Optimiser, torch.optim.Adam):
    step = torch.no_grad()(inspect.unwrap(torch.optim.Adam.step))


class _WithoutDenormals(Callback):
    """Regularised weights decay into denormals, which are many times slower to multiply.

    The switch affects all arithmetic of the thread, so it is on only while training.
    """

    def on_fit_start(self, *_: Any) -> None:
        torch.set_flush_denormal(True)

    def on_fit_end(self, *_: Any) -> None:
        torch.set_flush_denormal(False)

    def on_exception(self, *_: Any) -> None:
        torch.set_flush_denormal(False)


def make_trainer(**options: Any) -> Trainer:
    """A silent one-process trainer that writes no files, on a GPU when there is one."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module=r"lightning\..*")
    on_gpu = torch.cuda.is_available()
    return Trainer(
        accelerator="cuda" if on_gpu else "cpu",
        devices=1,
        # Otherwise Lightning takes the surrounding SLURM job for a distributed launch.
        plugins=[LightningEnvironment()],
        deterministic="warn" if on_gpu else None,
        callbacks=[_WithoutDenormals()],
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        num_sanity_val_steps=0,
        **options,
    )
