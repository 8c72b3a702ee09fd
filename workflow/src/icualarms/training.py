"""The Lightning trainer of every network. Import this only in jobs that train: it takes seconds."""

import logging
import warnings
from typing import Any

import torch
from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment


def make_trainer(**options: Any) -> Trainer:
    """A silent one-process trainer that writes no files, on a GPU when there is one."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module=r"lightning\..*")
    # Regularised weights decay into denormals, which are many times slower to multiply.
    torch.set_flush_denormal(True)
    on_gpu = torch.cuda.is_available()
    return Trainer(
        accelerator="cuda" if on_gpu else "cpu",
        devices=1,
        # Otherwise Lightning takes the surrounding SLURM job for a distributed launch.
        plugins=[LightningEnvironment()],
        deterministic="warn" if on_gpu else None,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        num_sanity_val_steps=0,
        **options,
    )
