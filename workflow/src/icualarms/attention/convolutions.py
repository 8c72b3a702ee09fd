"""The network's two convolutions on a CPU, compiled. `SignalNetwork` has their plain form.

A convolution of size 2 is a matrix product, once each step lies beside the next.
"""

from typing import Any

import numpy as np
import torch
from numpy import float32
from torch import Tensor

from icualarms.attention.segments import PARTS, SEGMENT, STRIDE
from icualarms.runtime.compiling import compile_cached
from icualarms.runtime.matrices import add_product, linear_gradients, repeated

Arrays = tuple[np.ndarray, ...]
_STEPS = 2 * PARTS
_CHANNELS = SEGMENT // _STEPS


class CompiledConvolutions(torch.autograd.Function):
    """Maps windows, and each layer's weight and bias, to segments x batch x parts x maps."""

    @staticmethod
    def forward(ctx: Any, windows: Tensor, *parameters: Tensor) -> Tensor:
        arrays = [tensor.numpy(force=True) for tensor in (windows.contiguous(), *parameters)]
        ctx.second, ctx.values = arrays[3], _forward(*arrays)
        features = ctx.values[-1]
        return torch.from_numpy(features.reshape(-1, len(windows), PARTS, features.shape[1]))

    @staticmethod
    def backward(ctx: Any, *output_gradients: Tensor) -> tuple[Tensor | None, ...]:
        d_features = output_gradients[0].numpy().reshape(ctx.values[-1].shape)
        gradients = _backward(ctx.second, *ctx.values, d_features)
        return None, *map(torch.from_numpy, gradients)


@compile_cached()
def _forward(
    windows: np.ndarray,
    first: np.ndarray,
    first_bias: np.ndarray,
    second: np.ndarray,
    second_bias: np.ndarray,
) -> Arrays:
    """Return each layer's inputs and outputs, with a row for each step or part of a segment."""
    batch, filters = len(windows), len(first)
    count = batch * ((windows.shape[1] - SEGMENT) // STRIDE + 1)
    steps = np.zeros((count * _STEPS, 2 * _CHANNELS), float32)
    for number in range(count):
        segment = windows[number % batch, number // batch * STRIDE :][:SEGMENT]
        for step in range(_STEPS):
            samples = segment[step * _CHANNELS : (step + 2) * _CHANNELS]
            for at in range(len(samples)):
                steps[number * _STEPS + step, at] = samples[at]
    maps = repeated(first_bias, len(steps))
    add_product(steps, first.T.copy(), maps)
    pooled = np.zeros((count * PARTS, 2 * filters), float32)
    for row in range(len(pooled)):
        for at in range(filters):
            pooled[row, at] = max(maps[2 * row, at], maps[2 * row + 1, at], float32(0))
        if row % PARTS:
            for at in range(filters):
                pooled[row - 1, filters + at] = pooled[row, at]
    features = repeated(second_bias, len(pooled))
    add_product(pooled, second.T.copy(), features)
    return steps, maps, pooled, np.maximum(features, float32(0))


@compile_cached()
def _backward(
    second: np.ndarray,
    steps: np.ndarray,
    maps: np.ndarray,
    pooled: np.ndarray,
    features: np.ndarray,
    d_features: np.ndarray,
) -> Arrays:
    """Return the gradients of each layer's weight and bias."""
    filters = maps.shape[1]
    d_outputs = np.where(features > 0, d_features, float32(0))
    d_pooled, d_maps = np.zeros_like(pooled), np.empty_like(maps)
    add_product(d_outputs, second, d_pooled)
    for row in range(len(pooled)):
        if row % PARTS:
            for at in range(filters):
                d_pooled[row, at] += d_pooled[row - 1, filters + at]
        for at in range(filters):
            slope = d_pooled[row, at] if pooled[row, at] > 0 else float32(0)
            earlier = slope if maps[2 * row, at] >= maps[2 * row + 1, at] else float32(0)
            d_maps[2 * row, at], d_maps[2 * row + 1, at] = earlier, slope - earlier
    d_first, d_first_bias = linear_gradients(steps, d_maps)
    d_second, d_second_bias = linear_gradients(pooled, d_outputs)
    return d_first.T.copy(), d_first_bias, d_second.T.copy(), d_second_bias
