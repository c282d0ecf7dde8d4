"""A small convolutional network that reads edges from the bands of a survey.

It is a U-Net with residual blocks. scripts/train fits its weights to seeded synthetic surveys,
through the same `wiring` that runs here on numpy.

It cannot tell a field from its negative, since the bands enter only through absolute values. And
its weights are symmetric, so that turning or mirroring the bands turns or mirrors what it reads.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..base import Array, spans
from ..base.resampling import halved
from .bands import BandLevel

WEIGHTS = Path(__file__).with_name("weights.npz")
_WIDTHS = (32, 48, 64, 64)  # maps on each level
_PATTERNS = (48, 32, 32, 32)  # maps that each level first makes of its bands
OUTPUTS = 9
_STRIP = 2048  # pixels that are worked at once, so that they stay in the processor's cache
# Multiplications in one product of matrices. For more, OpenBLAS would start threads of its own.
_PRODUCT = 2**18


class Operations(Protocol):
    """What the network is made of, on stacks of maps."""

    def convolved(self, name: str, maps: Any, count: int, side: int) -> Any: ...
    def rectified(self, maps: Any) -> Any: ...
    def joined(self, stacks: Sequence[Any]) -> Any: ...
    def coarser(self, maps: Any) -> Any: ...
    def added_to_finer(self, maps: Any, finer: Any) -> Any: ...


def wiring(do: Operations, levels: Sequence[tuple[Any, Any]]) -> Any:
    """The maps on the first level from which `Reading` is made, for each level's two stacks."""

    def refined(name: str, maps: Any, count: int) -> Any:
        inner = do.rectified(do.convolved(f"{name}_a", maps, count, 3))
        inner = do.convolved(f"{name}_b", inner, count, 3)
        inner += maps
        return do.rectified(inner)

    kept: list[Any] = []
    for level, (count, (bands, sizes)) in enumerate(zip(_WIDTHS, levels)):
        maps = abs(do.convolved(f"bands{level}", bands, _PATTERNS[level], 3))  # has no bias
        maps = do.joined([maps, sizes, *map(do.coarser, kept[-1:])])
        maps = do.rectified(do.convolved(f"in{level}", maps, count, 1))
        kept.append(refined(f"down{level}", maps, count))
    maps = kept.pop()
    for level, count in reversed(list(enumerate(_WIDTHS[:-1]))):
        maps = do.added_to_finer(do.convolved(f"out{level}", maps, count, 1), kept.pop())
        maps = refined(f"up{level}", maps, count)
    return do.convolved("head", maps, OUTPUTS, 1)


def run(levels: Sequence[BandLevel]) -> Array:
    """What `wiring` gives for these levels."""
    stacks = [(np.moveaxis(one.bands, 0, -1), np.moveaxis(one.sizes, 0, -1)) for one in levels]
    maps = wiring(_OnNumpy(), stacks)
    return np.ascontiguousarray(np.moveaxis(maps, -1, 0))


@functools.lru_cache(64)
def _layer(name: str, side: int) -> tuple[Array, Array]:
    """A layer's matrix for each row of its kernel, and its biases.

    The file has a row for each map that the layer makes, whose last number is the bias.
    """
    with np.load(WEIGHTS, allow_pickle=False) as stored:
        table = stored[name].astype(np.float32)
    kernel = table[:, :-1].reshape(len(table), -1, side, side).transpose(2, 3, 1, 0)
    return np.ascontiguousarray(kernel).reshape(side, -1, len(table)), table[:, -1].copy()


class _OnNumpy:
    """The maps of a stack lie along its last axis, so a pixel and its neighbours lie together."""

    def convolved(self, name: str, maps: Array, count: int, side: int) -> Array:
        (kernel, bias), (height, width, depth) = _layer(name, side), maps.shape
        reach, pitch = side // 2, width + side - 1
        # A product takes every `side`-th pixel, so that the neighbours of two do not overlap, and
        # the maps can be multiplied where they lie. A group of products covers a run of pixels.
        taken = _PRODUCT // kernel[0].size // 4 * 4
        groups = math.ceil(height * pitch / (side * taken))
        framed = np.zeros((groups * side * taken // pitch + side + 1, pitch, depth), np.float32)
        framed[reach : reach + height, reach : reach + width] = maps
        steps = np.array([pitch, side * taken, 1, side]) * framed.strides[1]
        shape = side, groups, side, taken, side * depth
        rows = np.lib.stride_tricks.as_strided(framed, shape, (*steps, framed.itemsize))
        result = np.empty((groups, taken, side, count), np.float32)
        for some in spans(groups, _STRIP // (side * taken) + 1):
            total = rows[0, some] @ kernel[0]
            for row in range(1, side):
                total += rows[row, some] @ kernel[row]
            np.add(total.swapaxes(1, 2), bias, out=result[some])
        return result.reshape(-1, count)[: height * pitch].reshape(height, pitch, -1)[:, :width]

    def rectified(self, maps: Array) -> Array:
        return np.maximum(maps, 0, out=maps)

    def joined(self, stacks: Sequence[Array]) -> Array:
        return np.dstack(stacks)

    def coarser(self, maps: Array) -> Array:
        return np.moveaxis(halved(np.moveaxis(maps, -1, 0)), 0, -1)

    def added_to_finer(self, maps: Array, finer: Array) -> Array:
        wide = maps.repeat(2, axis=1)
        finer[::2] += wide
        finer[1::2] += wide
        return finer
