"""The paper's Figure 2 in stock layers and a plain loop: what the fast network must equal."""

import torch
from torch import nn
from torch.nn import functional


class PlainNetwork(nn.Module):
    def __init__(self):
        super().__init__()
        self.first, self.second = nn.Conv1d(20, 32, 2), nn.Conv1d(32, 64, 2)
        self.w_c, self.w_h = nn.Linear(64, 1, bias=False), nn.Linear(256, 5, bias=False)
        self.lower, self.upper = nn.LSTMCell(64, 256), nn.LSTMCell(256, 256)
        self.dense, self.output = nn.Linear(256, 256), nn.Linear(256, 2)
        self.dropout = nn.Dropout(0.5)

    def forward(self, windows):
        """The logits, and the attention weights as segments x batch x parts."""
        zeros = windows.new_zeros(len(windows), 256)
        lower = upper = (zeros, zeros)
        attention = []
        for start in range(0, windows.shape[1] - 199, 150):
            segment = windows[:, start : start + 200].reshape(-1, 10, 20).transpose(1, 2)
            pooled = functional.max_pool1d(self.first(functional.pad(segment, (0, 1))).relu(), 2)
            parts = self.second(functional.pad(pooled, (0, 1))).relu().transpose(1, 2)
            alpha = (self.w_h(upper[0]) + self.w_c(parts).squeeze(2)).tanh().softmax(dim=1)
            lower = self.lower((alpha.unsqueeze(2) * parts).sum(dim=1), lower)
            upper = self.upper(lower[0], upper)
            attention.append(alpha)
        return self.output(self.dropout(self.dense(upper[0]).relu())), torch.stack(attention)


def in_plain_layout(fast):
    """The fast network's weights, or their gradients, by name, as PlainNetwork holds them."""

    def gates(tensor):
        admit, keep, show, candidate = tensor.chunk(4)
        return torch.cat((admit, keep, candidate, show))

    plain = {"w_c.weight": fast["drive.weight"], "w_h.weight": fast["query"].T}
    for name in ("first", "second"):
        weight = fast[f"{name}_convolution.weight"]
        plain[f"{name}.weight"] = weight.unflatten(1, (2, -1)).transpose(1, 2)
        plain[f"{name}.bias"] = fast[f"{name}_convolution.bias"]
    for number, name in enumerate(("lower", "upper")):
        weight = gates(fast[f"lstm_weights.{number}"].T)
        plain[f"{name}.weight_ih"], plain[f"{name}.weight_hh"] = weight[:, :-256], weight[:, -256:]
        plain[f"{name}.bias_ih"] = gates(fast[f"lstm_biases.{number}"])
    for name in ("dense.weight", "dense.bias", "output.weight", "output.bias"):
        plain[name] = fast[f"classifier.{name}"]
    return plain


def plain_copy(network):
    weights = in_plain_layout(network.state_dict())
    # LSTMCell has two biases where one suffices.
    weights |= {f"{name}.bias_hh": torch.zeros(1024) for name in ("lower", "upper")}
    plain = PlainNetwork().to(network.query.dtype)
    plain.load_state_dict(weights)
    return plain.train(network.training)
