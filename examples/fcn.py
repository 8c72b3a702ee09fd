"""A fully convolutional network that judges each ECG lead and pulse wave, and pools their votes.

triage:
  models: ["examples/fcn.py:FCN"]
"""

import lightning
import torch
from torch import nn
from torch.utils.data import DataLoader, default_collate

from icualarms import channel_kind, fill_gaps, is_flat, make_trainer, resample

SECONDS, FS = 12, 62.5
# The network has an output for each kind of channel and each question. True fibrillation is too
# rare to learn alone, so it shares the question of ventricular tachycardia.
KINDS = ("ecg", "abp", "ppg")
QUESTIONS = {"ASY": 0, "EBR": 1, "ETC": 2, "VTA": 3, "VFB": 3}
OUTPUTS = len(KINDS) * len(set(QUESTIONS.values()))


def channels(alarm):
    """Each usable channel's last seconds, standardised, and the number of its output."""
    window = alarm.strip.window(SECONDS + 1)  # rounding must not leave a row too short
    for name, samples in zip(window.channels, window.samples, strict=True):
        if (kind := channel_kind(name)) and not is_flat(samples):
            row = resample(fill_gaps(samples), window.fs, FS)[-round(SECONDS * FS) :]
            row = torch.tensor((row - row.mean()) / (row.std() + 1e-3), dtype=torch.float32)
            yield row, len(KINDS) * QUESTIONS[alarm.alarm_type] + KINDS.index(kind)


def block(inputs, outputs):
    return nn.Sequential(
        nn.Conv1d(inputs, outputs, 7, stride=2, padding=3), nn.BatchNorm1d(outputs), nn.ReLU()
    )


class Network(lightning.LightningModule):
    def __init__(self, width, learning_rate):
        super().__init__()
        self.learning_rate = learning_rate
        sizes = [1, width, width, 2 * width, 2 * width, 2 * width]
        self.body = nn.Sequential(*map(block, sizes, sizes[1:]))
        self.head = nn.Sequential(nn.Dropout(0.3), nn.Linear(2 * sizes[-1], OUTPUTS))

    def forward(self, rows, outputs):
        """The log odds that the alarm is true, by each channel."""
        maps = self.body(rows[:, None])
        odds = self.head(torch.cat([maps.mean(2), maps.amax(2)], 1))
        return odds.gather(1, outputs[:, None])[:, 0]

    def training_step(self, batch):
        rows, outputs, true = batch
        # Neither a channel's sign nor a shift in time changes a verdict.
        rows = rows[:, torch.randint(round(FS), ()) :] * torch.randn_like(rows[:, :1]).sign()
        return nn.functional.binary_cross_entropy_with_logits(self(rows, outputs), true.float())

    def configure_optimizers(self):
        optimizer = torch.optim.AdamW(self.parameters(), weight_decay=0.05)
        steps = self.trainer.estimated_stepping_batches
        cycle = torch.optim.lr_scheduler.OneCycleLR(optimizer, self.learning_rate, steps)
        return [optimizer], [{"scheduler": cycle, "interval": "step"}]


class FCN:
    """The keyword arguments are its settings under `triage.per_model.FCN`."""

    def __init__(self, width=16, epochs=20, learning_rate=0.005):
        self.network, self.epochs = Network(width, learning_rate), epochs

    def fit(self, alarms, true):
        pairs = zip(alarms, true.tolist(), strict=True)
        examples = [(*channel, label) for alarm, label in pairs for channel in channels(alarm)]
        batches = DataLoader(examples, batch_size=32, shuffle=True)
        make_trainer(max_epochs=self.epochs).fit(self.network, batches)
        self.network.cpu().eval()

    @torch.no_grad()
    def predict(self, alarms):
        """From the channels' mean log odds. An alarm without a usable channel is kept."""
        return [
            self.network(*default_collate(found)).mean().sigmoid().item() if found else 1.0
            for found in (list(channels(alarm)) for alarm in alarms)
        ]
