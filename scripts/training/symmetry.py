"""Keeps the network's weights symmetric, so that it reads a turned or mirrored grid alike.

Three mirrorings make up all eight ways to lay down a square. Each of them moves the pixels, and
also swaps some of the maps of a stack, or changes their sign: a derivative down the grid becomes
one along it, for example. A layer is symmetric if its weights stay the same under all of that.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from pfedges.core.base import Array

UPSIDE_DOWN, RIGHT_TO_LEFT, TRANSPOSED = MIRRORINGS = range(3)
_MATRICES = np.array([[[-1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])


@dataclass(frozen=True)
class Swaps:
    """For each mirroring, a matrix that says what becomes of the maps of a stack."""

    matrices: Array

    def __add__(self, other: Swaps) -> Swaps:
        """Those of two stacks, one after the other."""
        mine, theirs = len(self), len(other)
        matrices = np.pad(self.matrices, ((0, 0), (0, theirs), (0, theirs)))
        matrices[:, mine:, mine:] = other.matrices
        return Swaps(matrices)

    def __len__(self) -> int:
        return int(self.matrices.shape[1])

    def each_as(self, other: Swaps) -> Swaps:
        """Those of a stack in which each of these maps has become such a stack."""
        return Swaps(np.array([np.kron(*pair) for pair in zip(self.matrices, other.matrices)]))


def plain(count: int) -> Swaps:
    """Maps that have no direction."""
    return Swaps(np.array([np.eye(count)] * len(MIRRORINGS)))


def _of_arrows(arrows: list[tuple[int, int]], *, have_heads: bool = True) -> Swaps:
    """Maps that each look along one of these arrows."""
    ways = np.array(arrows)
    is_same = [
        ((ways @ matrix)[:, None] == sign * ways).all(axis=2)
        for matrix in _MATRICES
        for sign in (1, 1 if have_heads else -1)
    ]
    return Swaps(np.logical_or(is_same[::2], is_same[1::2]).astype(float))


GRADIENT = plain(1) + Swaps(_MATRICES.astype(float))  # vertical, down and along
FOLDED = _of_arrows([(-1, -1), (-1, 1), (1, -1), (1, 1)])  # the four pixels of a square
_STRIKES = [(1, 2), (2, 1), (-1, 2), (-2, 1)]
_DIRECTIONS = _of_arrows(_STRIKES + [(-down, -along) for down, along in _STRIKES])


def hidden(count: int) -> Swaps:
    """Of each sixteen maps, eight look in a direction, four along a strike, and four all round."""
    sixteen = _DIRECTIONS + _of_arrows(_STRIKES, have_heads=False) + plain(4)
    return plain(count // 16).each_as(sixteen)


def patterns(count: int) -> Swaps:
    """The maps that are first made of the bands, which all look in a direction."""
    return plain(count // len(_DIRECTIONS)).each_as(_DIRECTIONS)


def symmetric(kernels: Tensor, inputs: Swaps, outputs: Swaps) -> Tensor:
    """The mean of a layer's kernels over all eight ways to lay down a square."""
    for way in MIRRORINGS:
        moved = kernels.transpose(2, 3) if way == TRANSPOSED else kernels.flip(2 + way)
        for axis, swaps in enumerate((outputs, inputs)):
            matrix = swaps.matrices[way]
            signs = torch.tensor(matrix.sum(axis=1), dtype=kernels.dtype)
            moved = moved.index_select(axis, torch.from_numpy(np.abs(matrix).argmax(axis=1)))
            moved = moved * signs.view(-1, *[1] * (3 - axis))
        kernels = (kernels + moved) / 2
    return kernels
