"""A survey that is worked in parts gives the grid that it gives when it is worked whole."""

import numpy as np
import pytest

from pfedges import core
from pfedges.core.gridding import levelling, patches, paths, points, screening, survey_lines, ties


def faulty_survey(rng, held):
    """Lines and ties with lag, heading error, spikes, a burst, frozen logs and a stop."""
    along = np.arange(0, 2400, 8.0)
    lines = [(np.full_like(along, 200 * n), along[:: (-1) ** n]) for n in range(12)]
    x, y = np.hstack([*lines, *((along, np.full_like(along, at)) for at in (500, 1700))])
    way = np.sign(np.gradient(y)) * (np.arange(len(x)) < 12 * len(along))
    x, y = x + rng.normal(0, 0.2, len(x)), y + rng.normal(0, 0.2, len(x))
    values = 50 * np.sin(x / 900 + y / 300) + 3 * way + rng.normal(0, 0.05, len(x))
    values[rng.choice(len(x), 5)] += 300
    values[700:712] = rng.uniform(500, 900, 12)
    values[1300:1330] = values[1300]
    places = np.column_stack([x, y + 20 * way])[np.arange(len(x)) // held * held]
    places[2000:2030] = places[2000]
    stop = places[0] + rng.normal(0, 0.5, (150, 2))
    return *np.vstack([stop, places]).T, np.append(rng.normal(values[0], 0.05, 150), values)


@pytest.mark.parametrize(("seed", "held"), [(0, 1), (1, 1), (2, 3)])
def test_the_size_of_the_parts_changes_nothing(monkeypatch, seed, held):
    survey = faulty_survey(rng := np.random.default_rng(seed), held)
    whole = core.grid_points(*survey)
    assert whole.lag and len(set(whole.use)) >= 5
    for module in (levelling, patches, paths, points, screening, survey_lines, ties):
        monkeypatch.setattr(module, "AT_ONCE", int(rng.integers(30, 100)))
    monkeypatch.setattr(ties, "_PIECES", 50)
    parted = core.grid_points(*survey)
    assert parted.use.tolist() == whole.use.tolist()
    # Sums are rounded in another order, which stays a thousand times below the noise.
    for name in ("values", "misfit", "correction"):
        np.testing.assert_allclose(getattr(parted, name), getattr(whole, name), atol=5e-5)
