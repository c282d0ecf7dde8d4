"""Seeded grids of any size whose noise and stripes are known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pfedges import core
from pfedges.core.base import Array
from synthetic.geology import centres


@dataclass(frozen=True)
class Spoiled:
    truth: Array  # It has a standard deviation of 1.
    values: Array


def spoiled(seed: int, side: int, noise: float, stripes: float) -> Spoiled:
    """Gravity or magnetics of a few blocks, with white noise and the errors of straight lines.

    The lines are two to five cells apart. Their errors are random, or high and low in turn.
    """
    rng, (x, y) = np.random.default_rng([seed, side]), centres(side, 1.0)
    blocks = []
    for top in rng.uniform(1.5, max(3, side / 12), rng.integers(1, 5)):
        east, north = rng.uniform(-0.4, 0.4, 2) * side
        width, length = rng.uniform(0.1, 0.4, 2) * side
        bottom, contrast = top + rng.uniform(2, side / 2), rng.uniform(-1, 2)
        strike = rng.uniform(0, 180)
        blocks.append(core.Prism(east, north, width, length, top, bottom, contrast, strike))
    truth = np.asarray((core.prism_magnetic if seed % 2 else core.prism_gravity)(blocks, x, y))
    truth = truth / truth.std()
    heading = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
    line = (x * np.cos(heading) - y * np.sin(heading) + side) / rng.integers(2, 6)
    errors = rng.normal(size=side + 1) if rng.integers(2) else (-1.0) ** np.arange(side + 1)
    errors = stripes * ndimage.map_coordinates(errors, [line], mode="nearest")
    return Spoiled(truth, truth + errors + rng.normal(0, noise, truth.shape))
