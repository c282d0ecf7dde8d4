"""The network's arithmetic and its file of weights."""

import numpy as np
import pytest
from scipy import signal

from pfedges import core
from pfedges.core.edges import network
from pfedges.core.edges.bands import BandLevel
from pfedges.core.edges.reading import chances, read_edges
from pfedges.core.edges.spectrum import spectra_of


def test_the_weights_are_small_plain_numbers():
    assert network.WEIGHTS.stat().st_size < 10**6
    with np.load(network.WEIGHTS, allow_pickle=False) as stored:
        assert all(np.isfinite(stored[name]).all() for name in stored.files)


class OnScipy:
    """The operations as a textbook writes them."""

    def convolved(self, name, maps, count, side):
        table = np.load(network.WEIGHTS)[name].astype(float)
        kernels = table[:, :-1].reshape(count, -1, side, side)
        framed = np.pad(maps, ((0, 0), *[(side // 2,) * 2] * 2))
        made = [signal.correlate(framed, kernel, "valid", "fft")[0] for kernel in kernels]
        return np.array(made) + table[:, -1, None, None]

    def rectified(self, maps):
        return np.maximum(maps, 0)

    def joined(self, stacks):
        return np.concatenate(stacks)

    def coarser(self, maps):
        return maps.reshape(len(maps), -1, 2, maps.shape[2] // 2, 2).mean((2, 4))

    def added_to_finer(self, maps, finer):
        return finer + np.kron(maps, np.ones((1, 2, 2)))


@pytest.mark.parametrize("shape", [(1, 1), (3, 7)])
def test_the_quick_convolution_is_the_plain_one(shape):
    rng = np.random.default_rng(0)
    stacks = [
        [rng.normal(0, 0.5, (count, *np.multiply(shape, size))).astype("f") for count in counts]
        for *counts, size in ((33, 6, 8), (18, 5, 4), (18, 5, 2), (18, 5, 1))
    ]
    quick = network.run([BandLevel(*pair) for pair in stacks])
    np.testing.assert_allclose(quick, network.wiring(OnScipy(), stacks), rtol=1e-4, atol=1e-3)


def test_a_large_block_is_read_in_single_precision_with_its_noise():
    """Older numpy turns float32 into float64 when it meets a large integer."""
    noise = np.random.default_rng(0).normal(0, 3, (300, 300))
    (spectrum,) = spectra_of(noise, core.Cell(1, 1), (60, 10))
    assert spectrum.gradient(2, blur=1).dtype == np.float32
    (spectrum,) = spectra_of(noise, core.Cell(1, 1), None)
    assert spectrum.noise.deviation * spectrum.unit == pytest.approx(3, rel=0.05)
    blur = spectrum.noise.blur
    seen = spectrum.gradient(1.5, height=2, blur=blur)[1:, 20:280, 20:280].std()
    assert spectrum.noise.in_gradient(1.5, 2) == pytest.approx(seen, rel=0.15)


@pytest.mark.parametrize("change", [np.negative, np.flipud, np.fliplr, np.transpose])
def test_it_reads_a_negated_or_mirrored_grid_alike(change):
    """The bodies die away inside the grid, so that its padding plays no part."""
    x, y = np.meshgrid(np.arange(97), np.arange(112))
    values = np.exp(-(((x - 40) / 7) ** 4) - ((y - 50 - x / 9) / 11) ** 4)
    values -= 0.4 * np.exp(-((np.hypot(x - 56, y - 60) / 6) ** 4))
    given, changed = (
        chances(read_edges(*spectra_of(grid, core.Cell(1, 1), None), False).edge)
        for grid in (values, change(values))
    )
    assert given.max() > 0.5
    np.testing.assert_allclose(
        changed, given if change is np.negative else change(given), atol=0.03
    )
