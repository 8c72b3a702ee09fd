"""A fully convolutional network on the last seconds of two ECG leads and two pulse waves.

triage:
  models: ["examples/fcn.py:FCN"]
"""

import lightning
import numpy as np
import torch
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

from icualarms.sources.waveforms.cleaning import fill_gaps, resample
from icualarms.sources.waveforms.strip import ALARM_TYPES, channel_kind
from icualarms.training import make_trainer

SECONDS, FS = 12, 62.5
SLOTS = ("ecg", "ecg", "abp", "ppg")


def signals(strip):
    """One standardised row for each of SLOTS. A missing channel stays zero."""
    window, free = strip.window(SECONDS), list(SLOTS)
    rows = np.zeros((len(SLOTS), round(SECONDS * FS)), np.float32)
    for name, samples in zip(window.channels, window.samples, strict=True):
        if (kind := channel_kind(name)) and kind in free and np.isfinite(samples).any():
            slot, row = free.index(kind), resample(fill_gaps(samples), window.fs, FS)
            row = np.resize(row, rows.shape[1])
            rows[slot], free[slot] = (row - row.mean()) / (row.std() + 1e-3), None
    return rows


def tensors(alarms):
    types = [ALARM_TYPES.index(alarm.alarm_type) for alarm in alarms]
    return torch.tensor(np.stack([signals(alarm.strip) for alarm in alarms])), torch.tensor(types)


def block(inputs, outputs):
    return nn.Sequential(
        nn.Conv1d(inputs, outputs, 7, stride=2, padding=3), nn.BatchNorm1d(outputs), nn.ReLU()
    )


class Network(lightning.LightningModule):
    def __init__(self, width, learning_rate):
        super().__init__()
        self.learning_rate = learning_rate
        sizes = [len(SLOTS), width, width, 2 * width, 2 * width, 2 * width]
        self.body = nn.Sequential(*map(block, sizes, sizes[1:]))
        self.head = nn.Sequential(nn.Dropout(0.3), nn.Linear(2 * sizes[-1], len(ALARM_TYPES)))

    def forward(self, rows, types):
        """The log odds that each alarm is true. Each alarm type has an output of its own."""
        maps = self.body(rows)
        outputs = self.head(torch.cat([maps.mean(2), maps.amax(2)], 1))
        return outputs.gather(1, types[:, None])[:, 0]

    def training_step(self, batch):
        rows, types, true = batch
        # Neither the sign of a lead nor a shift in time changes a verdict.
        rows[:, :2] *= torch.randn_like(rows[:, :2, :1]).sign()
        rows = rows[:, :, torch.randint(round(FS), ()) :]
        return nn.functional.binary_cross_entropy_with_logits(self(rows, types), true)

    def configure_optimizers(self):
        optimizer = torch.optim.AdamW(self.parameters(), weight_decay=0.05)
        steps = self.trainer.estimated_stepping_batches
        cycle = torch.optim.lr_scheduler.OneCycleLR(optimizer, self.learning_rate, steps)
        return [optimizer], [{"scheduler": cycle, "interval": "step"}]


class FCN:
    """The keyword arguments are its settings under `triage.per_model.FCN`."""

    def __init__(self, width=16, epochs=40, learning_rate=0.005):
        self.network, self.epochs = Network(width, learning_rate), epochs

    def fit(self, alarms, true):
        examples = TensorDataset(*tensors(alarms), torch.tensor(true, dtype=torch.float32))
        batches = DataLoader(examples, batch_size=32, shuffle=True)
        make_trainer(max_epochs=self.epochs).fit(self.network, batches)

    @torch.no_grad()
    def predict(self, alarms):
        return self.network.cpu().eval()(*tensors(alarms)).sigmoid()
