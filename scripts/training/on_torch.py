"""The network's operations in PyTorch, with layers that can be fitted and that stay symmetric."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from symmetry import FOLDED, GRADIENT, Swaps, hidden, patterns, plain, symmetric
from torch import Tensor
from torch.nn import functional

from pfedges.core.edges.network import OUTPUTS

_MOMENTUM, _DECAY = 0.95, 0.05
_OUTPUTS = FOLDED + plain(OUTPUTS - len(FOLDED))
_FIRST_GUESS = [-2.0] * 5 + [-3.5, 0, 1.3, -1]  # of each output, before any training


@dataclass(frozen=True)
class Stack:
    """A batch of stacks of maps, and what a mirroring does to them."""

    maps: Tensor
    swaps: Swaps

    def __abs__(self) -> Stack:
        return Stack(self.maps.abs(), self.swaps)

    def __iadd__(self, other: Stack) -> Stack:
        return Stack(self.maps.add_(other.maps), self.swaps)


class Layer:
    """The kernels and biases of one convolution."""

    def __init__(self, name: str, inputs: Swaps, count: int, side: int) -> None:
        is_first = name.startswith("bands")
        self.inputs, self.side = inputs, side
        self.outputs = _OUTPUTS if name == "head" else (patterns if is_first else hidden)(count)
        size = 0.1 if name.endswith(("_b", "head")) else 1.3
        weights = self._symmetric(torch.randn(count, len(inputs) * side**2))
        self.weights = (weights * size / weights.square().sum(1).mean().sqrt()).requires_grad_()
        self.bias = torch.tensor(_FIRST_GUESS) if name == "head" else torch.zeros(count)
        self.bias.requires_grad_(not is_first)  # A bias would tell a field from its negative.
        self._momentum = torch.zeros_like(self.weights)

    def step(self, rate: float) -> None:
        """Move the weights by Muon's rule: along the orthogonal matrix nearest their mean gradient.

        PyTorch's own Muon works in half precision, which is slow on many processors.
        """
        gradient = self.weights.grad
        move = gradient.lerp(self._momentum.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM)
        move /= move.norm() + 1e-12
        for _ in range(5):  # The iteration of Newton and Schulz.
            square = move @ move.T
            move = 3.4445 * move + (2.0315 * square @ square - 4.775 * square) @ move
        with torch.no_grad():
            self.weights -= rate * (_DECAY * self.weights + 0.2 * max(move.shape) ** 0.5 * move)
        self.weights.grad = None

    def _symmetric(self, weights: Tensor) -> Tensor:
        kernels = weights.view(len(weights), -1, self.side, self.side)
        return symmetric(kernels, self.inputs, self.outputs).flatten(1)

    def make_symmetric(self, weights: Tensor, bias: Tensor | None) -> None:
        """In place: the layer's own weights and biases, or their gradients."""
        with torch.no_grad():
            weights.copy_(self._symmetric(weights))
            if bias is not None:
                bias.copy_(symmetric(bias.view(-1, 1, 1, 1), plain(1), self.outputs).flatten())


class OnTorch:
    """The network's operations on batches. Each layer is made when it is first used."""

    def __init__(self) -> None:
        self.layers: dict[str, Layer] = {}

    def convolved(self, name: str, maps: Stack, count: int, side: int) -> Stack:
        if name not in self.layers:
            self.layers[name] = Layer(name, maps.swaps, count, side)
        layer = self.layers[name]
        kernels = layer.weights.view(count, -1, side, side)
        made = functional.conv2d(maps.maps, kernels, layer.bias, padding=side // 2)
        return Stack(made, layer.outputs)

    def rectified(self, maps: Stack) -> Stack:
        return Stack(maps.maps.relu_(), maps.swaps)

    def joined(self, stacks: Sequence[Stack]) -> Stack:
        swaps = sum((stack.swaps for stack in stacks), plain(0))
        return Stack(torch.cat([stack.maps for stack in stacks], 1), swaps)

    def coarser(self, maps: Stack) -> Stack:
        return Stack(functional.avg_pool2d(maps.maps, 2), maps.swaps)

    def added_to_finer(self, maps: Stack, finer: Stack) -> Stack:
        return Stack(finer.maps + functional.interpolate(maps.maps, scale_factor=2), finer.swaps)

    def save(self, path: Path) -> None:
        tables = {}
        for name, layer in self.layers.items():
            layer.make_symmetric(layer.weights, layer.bias)  # Rounding wears the symmetry away.
            tables[name] = torch.column_stack([layer.weights, layer.bias]).detach().half().numpy()
        np.savez_compressed(path, **tables)


def as_levels(stacks: Sequence[Tensor]) -> list[tuple[Stack, Stack]]:
    """The network's input, from the two stacks of each `BandLevel` in turn."""
    levels: list[tuple[Stack, Stack]] = []
    for bands, sizes in zip(stacks[::2], stacks[1::2]):
        folded = plain(0 if levels else 2).each_as(GRADIENT).each_as(FOLDED)
        swaps = folded + plain((bands.shape[1] - len(folded)) // len(GRADIENT)).each_as(GRADIENT)
        levels.append((Stack(bands, swaps), Stack(sizes, plain(sizes.shape[1]))))
    return levels
