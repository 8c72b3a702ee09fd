"""The network for one signal (the paper's Figure 2), and the head that fuses three (Figure 1)."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from icualarms.attention.convolutions import CompiledConvolutions
from icualarms.attention.recurrence import attention_lstm
from icualarms.attention.segments import PARTS, SEGMENT, STRIDE

UNITS = 256
_CHANNELS, _FILTERS, _MAPS = 20, 32, 64


class SignalNetwork(nn.Module):
    """Maps batch x samples, scaled from 0 to 1, to the logits of a false and a true alarm."""

    def __init__(self, dropout: float) -> None:
        super().__init__()
        self.first_convolution = nn.Linear(2 * _CHANNELS, _FILTERS)
        self.second_convolution = nn.Linear(2 * _FILTERS, _MAPS)
        self.drive = nn.Linear(_MAPS, 1, bias=False)
        self.query = nn.Parameter(torch.zeros(UNITS, PARTS))
        self.lstm_weights = nn.ParameterList(
            torch.zeros(inputs + UNITS, 4 * UNITS) for inputs in (_MAPS, UNITS)
        )
        self.lstm_biases = nn.ParameterList(torch.zeros(4 * UNITS) for _ in self.lstm_weights)
        self.classifier = Classifier(dropout)

    def first_inputs(self, windows: Tensor) -> Tensor:
        """Cut each segment into 10 steps: segments x batch x steps x 2 * channels."""
        segments = windows.unfold(1, SEGMENT, STRIDE).transpose(0, 1)
        return _with_next(segments.unflatten(2, (-1, _CHANNELS)))

    def second_inputs(self, windows: Tensor) -> Tensor:
        maps = self.first_convolution(self.first_inputs(windows))
        # Pooling before ReLU gives the same as after it, for half the work.
        return _with_next(maps.unflatten(2, (PARTS, 2)).amax(dim=3).relu())

    def convolve(self, windows: Tensor) -> Tensor:
        """Return the feature maps of all segments: segments x batch x 5 parts x 64 maps."""
        first, second = self.first_convolution, self.second_convolution
        if not windows.is_cpu or windows.dtype != torch.float32:
            return second(self.second_inputs(windows)).relu()
        parameters = first.weight, first.bias, second.weight, second.bias
        features: Tensor = CompiledConvolutions.apply(windows, *parameters)
        return features

    def attend(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """Return the LSTM's last state, and the attention weights as segments x batch x parts."""
        features = self.convolve(windows)
        layers = zip(self.lstm_weights, self.lstm_biases, strict=True)
        parameters = (parameter for layer in layers for parameter in layer)
        return attention_lstm(features, self.drive.weight, self.query, *parameters)

    def features(self, windows: Tensor) -> Tensor:
        """The output of the fully connected layer: the network without its softmax layer."""
        return self.classifier.features(self.attend(windows)[0])

    def forward(self, windows: Tensor) -> Tensor:
        return self.classifier(self.attend(windows)[0])


class Classifier(nn.Module):
    """A fully connected layer, dropout and two logits. It also serves as the fusion head."""

    def __init__(self, dropout: float) -> None:
        super().__init__()
        self.dense = nn.Linear(UNITS, UNITS)
        self.dropout = nn.Dropout(dropout)
        self.output = nn.Linear(UNITS, 2)
        for layer in (self.dense, self.output):
            nn.init.xavier_uniform_(layer.weight)
            nn.init.zeros_(layer.bias)

    def features(self, state: Tensor) -> Tensor:
        return self.dense(state).relu()

    def forward(self, state: Tensor) -> Tensor:
        return self.output(self.dropout(self.features(state)))


def _with_next(steps: Tensor) -> Tensor:
    """Put each step beside the next (or zeros), so that a convolution of size 2 is linear."""
    return torch.cat((steps, functional.pad(steps[:, :, 1:], (0, 0, 0, 1))), dim=3)
