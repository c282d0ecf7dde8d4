"""Blocks that are planted in a real grid, and how well their outlines are found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfedges import core
from pfedges.core.base import Array
from synthetic import scoring
from synthetic.trials import Trial

_APART = 75  # cells between two blocks


def with_blocks(trial: Trial, seed: int, strength: float = 2) -> tuple[Trial, list[Array]]:
    """The trial with blocks 5 to 25 cells wide and 1 to 4 deep, and the outline of each.

    A third are reversed. Each anomaly peaks at `strength` times the grid's standard deviation.
    """
    rng, cell, values = np.random.default_rng(seed), trial.cell, trial.values.astype(float)
    rows, columns = np.indices(values.shape)
    x, y, blocks = cell * columns, cell * (len(values) - 1 - rows), []
    angles = dict(zip(("inclination", "declination"), trial.direction or ()))
    anomaly = core.prism_magnetic if trial.direction else core.prism_gravity
    for place in np.ndindex(*(side // _APART for side in values.shape)):
        at = tuple(np.rint((np.array(place) + rng.uniform(0.4, 0.6, 2)) * _APART).astype(int))
        width, top = cell * rng.uniform(5, 25), cell * rng.uniform(1, 4)
        length, strike = width * rng.uniform(1, 1.5), rng.uniform(0, 180)
        block = core.Prism(x[at], y[at], width, length, top, top + 15 * cell, 1, strike)
        near = tuple(slice(max(middle - 15, 0), middle + 15) for middle in at)
        if np.isfinite(values[near]).all():
            field = anomaly([block], x, y, **angles)
            sign = -1 if rng.random() < 1 / 3 else 1
            values += field * (sign * strength * np.nanstd(trial.values) / np.abs(field).max())
            blocks.append(block)
    return replace(trial, values=values), scoring.outlines(blocks)


def overlaps(outlines: Sequence[Array], found: Sequence[Array]) -> Array:
    """For each true outline, its best intersection over union with one that was found."""
    best = np.zeros(len(outlines))
    for index, true in enumerate(outlines):
        for drawn in found:
            if scoring.distances(drawn, true.mean(axis=0)[None]).min() < np.ptp(true, axis=0).max():
                both = np.vstack([true, drawn])
                axes = np.linspace(both.min(axis=0), both.max(axis=0), 60).T
                points = (axes[0] + 1j * axes[1][:, None]).ravel()
                one, other = (is_inside(points, ring) for ring in (true, drawn))
                best[index] = max(best[index], (one & other).sum() / (one | other).sum())
    return best


def is_inside(points: Array, ring: Array) -> Array:
    """Whether each point, as x + iy, lies in a closed ring."""
    spokes = ring @ (1, 1j) - np.asarray(points)[..., None]
    return np.abs(np.angle(spokes[..., 1:] * spokes[..., :-1].conj()).sum(axis=-1)) > np.pi
