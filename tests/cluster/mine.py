"""A user's network for slurm.sh, which can hold it in the middle of its training."""

import os
import socket
import time
from pathlib import Path

import torch
from lightning.pytorch import Callback, LightningModule

from icualarms import Forecast, make_trainer

EPOCHS = 10


class Hold(Callback):
    """Halfway, leaves its host's name in `gates/`, and waits while its gate is shut."""

    def __init__(self, gate):
        self.gate = Path("gates", str(gate))

    def on_train_epoch_start(self, trainer, _):
        if trainer.current_epoch == EPOCHS // 2 and self.gate.exists():
            self.gate.with_suffix(f".{socket.gethostname()}").write_text(os.environ["SLURM_JOB_ID"])
            while self.gate.exists():
                time.sleep(0.2)


class Linear(LightningModule):
    def __init__(self, hours):
        super().__init__()
        self.layer = torch.nn.Linear(hours, 1)

    def forward(self, values):
        recent = values[:, -self.layer.in_features :]
        return values[:, -1] + self.layer(recent - values[:, -1:])[:, 0]

    def training_step(self, batch):
        return (self(batch[0]) - batch[1]).square().mean()

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), 0.05)


class Net:
    def __init__(self, hours):
        self.network, self.hold = Linear(hours), Hold(hours)

    def fit(self, windows):
        batch = [tensor(windows.values("median")), tensor(windows.following("median"))]
        make_trainer(max_epochs=EPOCHS, callbacks=[self.hold]).fit(self.network, one_batch(batch))

    def predict(self, windows):
        value = self.network(tensor(windows.values("median"))).detach().numpy()
        return Forecast(high=value, low=value)


def tensor(values):
    return torch.tensor(values, dtype=torch.float32)


def one_batch(batch):
    return torch.utils.data.DataLoader([batch], batch_size=None)
