"""How much of the errors that are added to Osborne's real lines gridpoints removes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from bench import Bench
from synthetic.unlevelled import Errors

_SEEDS = range(5000, 5008)


def _rows() -> Iterator[list[str]]:
    for name, errors, part in (
        ("Heading error of ±3 nT", Errors(heading=3), 0),
        ("Lag of 35 m", Errors(lag=35), 1),
        ("Half of the lines 30 nT high", Errors(second_day=30), 0),
        ("All three: the levels", Errors(3, 35, 30), 0),
        ("All three: the lag", Errors(3, 35, 30), 1),
        ("Half of the lines 10 nT high", Errors(second_day=10), 0),
    ):
        yield [name, *(f"{errors.removed(with_ties)[part]:.0%}" for with_ties in (True, False))]
    shares = [[Errors(flights=seed).removed(ties)[0] for seed in _SEEDS] for ties in (True, False)]
    yield [
        "Eight flights, each off by about 20 nT: the median of 8 trials (and the worst)",
        *(f"{np.median(own):.0%} ({min(own):.0%})" for own in shares),
    ]
    changes = ("{:g} nT, {:g} m".format(*Errors().removed(ties)) for ties in (True, False))
    yield ["None: the largest change", *changes]


def main(bench: Bench) -> None:
    bench.table("levelling", ("Added error", "With tie lines", "Without"), _rows())
