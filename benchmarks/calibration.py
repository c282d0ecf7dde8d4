"""Fits the WEIGHTS of core/interpret/contacts.py by logistic regression, on seeds of its own."""

from __future__ import annotations

import numpy as np
import scenes
import scoring
from bench import Bench

from pfedges.core import Field
from pfedges.core.interpret.candidates import find_candidates, fine_scale

# Cell size, the range of the tops, and whether the prisms may overlap.
_KINDS = (
    (100, (200, 900), False),
    (100, (200, 900), True),
    (150, (200, 900), False),
    (75, (100, 600), False),
    (200, (500, 1800), True),
)


def main(bench: Bench) -> None:
    features, labels = [], []
    for seed in range(20):
        cell, tops, crowded = _KINDS[seed % len(_KINDS)]
        for scene in scenes.contact_scenes(seed, cell, tops=tops, crowded=crowded):
            candidates, found = find_candidates(fine_scale(Field(scene.values, cell)))
            truth = scoring.along(scoring.outlines(scene.prisms), cell / 4)
            offsets = scoring.distances(scene.on_the_map(candidates.points), truth)
            labels.append(offsets <= scoring.REACH * cell)
            features.append([np.ones(offsets.size), *found.values()])
    design, is_true = np.hstack(features), np.concatenate(labels)
    weights = np.zeros(len(design))
    for _ in range(20):  # Newton's method
        chance = 1 / (1 + np.exp(-weights @ design))
        curvature = design * (chance * (1 - chance)) @ design.T
        weights += np.linalg.solve(curvature, design @ (is_true - chance))
    print("WEIGHTS =", dict(zip(["constant", *found], weights.round(2).tolist())))
