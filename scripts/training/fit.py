"""The work of scripts/train: makes seeded surveys, and fits the network's weights to them."""

from __future__ import annotations

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from on_torch import OnTorch, as_levels
from surveys import examples, is_model
from torch import Tensor
from torch.nn import functional

from pfedges.core.base import Array, threads
from pfedges.core.edges.network import WEIGHTS, wiring

GROUNDS, BATCH = 5000, 6


class LossWeights(NamedTuple):
    """How much each of the `losses` counts."""

    edge: float = 1
    confidence: float = 0.3
    fault: float = 1.5
    dyke: float = 0.6
    depth: float = 0.1
    twins: float = 2


@dataclass(frozen=True)
class Stage:
    """A run of steps in which the rate of learning falls from `rate` to nothing.

    A model with a fault is drawn `faulted` times as often as other ground.
    """

    steps: int
    rate: float
    faulted: int
    weights: LossWeights


# A fault is learned far more slowly than an edge, so the second stage dwells on faults. The
# third gives more weight to depths, and to the agreement of two surveys of one ground.
STAGES = (
    Stage(11_000, 3e-3, 1, LossWeights()),
    Stage(3200, 1.8e-3, 5, LossWeights(fault=6, dyke=1.2)),
    Stage(6000, 2e-3, 3, LossWeights(fault=4, dyke=1.2, depth=0.3, twins=5)),
)


def losses(maps: Tensor, fine: Tensor, coarse: Tensor) -> Tensor:
    """The loss of each map of `Reading`, and then that of the difference between twin surveys.

    The depth and its error have one loss between them.
    """
    entropy = functional.binary_cross_entropy_with_logits
    edge = functional.pixel_shuffle(maps[:, :4], 2)[:, 0]
    near, fault, dyke, depth, error = maps[:, 4:].unbind(1)
    known, known_coarsely = fine[:, 1], functional.avg_pool2d(fine[:, 1], 2)
    on_edge, on_any = coarse[:, 4], coarse[:, 5]
    # The errors of the depth are taken to follow Laplace's distribution.
    misfit = (depth - coarse[:, 3]).abs() * torch.exp(-error.clamp(-3.5)) + error.clamp(-3.5)
    # What only one of two surveys of the same ground shows will not repeat, and is no geology.
    are_twins = (fine[::2] == fine[1::2]).flatten(1).all(1)[:, None, None]
    change = (edge[::2].sigmoid() - edge[1::2].sigmoid()) * known[::2] * are_twins
    return torch.stack(
        [
            entropy(edge, fine[:, 0], known),
            entropy(near, coarse[:, 0], known_coarsely),
            entropy(fault, coarse[:, 1], known_coarsely),
            entropy(dyke, coarse[:, 2], on_edge),
            (misfit * on_any).mean(),
            change.square().mean(),
        ]
    )


def _alone(seed: int) -> list[list[Array]]:
    with threads(1):
        return examples(seed)


def make_examples(grounds: int, folder: Path) -> list[Array]:
    """The stacks of every example, kept in files in `folder` unless they are there already."""
    first = _alone(0)
    files = [folder / f"{grounds}-{index}.npy" for index in range(len(first[0]))]
    done = folder / f"{grounds}-done"
    if not done.exists():
        shapes = ((grounds * len(first), *stack.shape) for stack in first[0])
        stores = [np.lib.format.open_memmap(f, "w+", "f2", s) for f, s in zip(files, shapes)]
        with multiprocessing.Pool() as pool:
            for seed, surveys in enumerate(pool.imap(_alone, range(grounds), 4)):
                for store, stacks in zip(stores, zip(*surveys)):
                    store[seed * len(first) :][: len(first)] = stacks
        done.touch()
    return [np.load(file, mmap_mode="r") for file in files]


def fit(network: OnTorch, stores: Sequence[Array], stage: Stage, path: Path) -> None:
    rng, start, steps = np.random.default_rng(stage.steps), time.monotonic(), stage.steps
    # Half precision is faster only where the processor has it.
    is_fast = "avx512_bf16" in Path("/proc/cpuinfo").read_text()
    precision = torch.bfloat16 if is_fast else torch.float32

    def batch_loss(chosen: Array) -> Tensor:
        stacks = [torch.from_numpy(store[chosen]) for store in stores]
        given = [stack.to(precision, memory_format=torch.channels_last) for stack in stacks[:-2]]
        with torch.autocast("cpu", enabled=is_fast):
            maps = wiring(network, as_levels(given)).maps
        maps = maps.to(torch.float32, memory_format=torch.contiguous_format)
        return losses(maps, stacks[-2].float(), stacks[-1].float())

    batch_loss(np.arange(BATCH))
    *layers, head = network.layers.values()
    inner = [layer.weights for layer in layers]
    others = [head.weights, *(one.bias for one in (*layers, head) if one.bias.requires_grad)]
    optimizer = torch.optim.AdamW(others, stage.rate, weight_decay=0)
    has_fault = [truth[1].max() > 0.5 and is_model(n) for n, truth in enumerate(stores[-1][::2])]
    pairs, recent = np.repeat(np.arange(len(has_fault)), np.where(has_fault, stage.faulted, 1)), []
    rounds = [rng.permutation(pairs) for _ in range(1 + steps * BATCH // (2 * len(pairs)))]
    order = (2 * np.concatenate(rounds)[:, None] + (0, 1)).ravel()  # Pairs stay together.
    for step in range(steps):
        parts = batch_loss(order[step * BATCH :][:BATCH])
        (parts @ torch.tensor(stage.weights)).backward()
        for layer in network.layers.values():
            layer.make_symmetric(layer.weights.grad, layer.bias.grad)
        torch.nn.utils.clip_grad_norm_([*inner, *others], 0.5)
        rate = optimizer.param_groups[0]["lr"] = stage.rate * min((step + 1) / 60, 1 - step / steps)
        optimizer.step()
        optimizer.zero_grad()
        for layer in layers:
            layer.step(rate)
        recent.append(parts.detach().numpy())
        if len(recent) == 250 or step == steps - 1:
            minutes = (time.monotonic() - start) / 60
            print(f"Step {step + 1}, {minutes:.1f} min:", np.mean(recent, 0).round(4), flush=True)
            recent.clear()
            network.save(path)


def main() -> None:
    parser = argparse.ArgumentParser("scripts/train", description=__doc__)
    parser.add_argument("--grounds", type=int, default=GROUNDS, help="each is surveyed twice")
    parser.add_argument("--share", type=float, default=1, help="of the usual number of steps")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep the surveys, to use again"
    )
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        stores = make_examples(arguments.grounds, arguments.keep or Path(folder))
        torch.manual_seed(0)
        network = OnTorch()
        for stage in STAGES:
            steps = round(arguments.share * stage.steps)
            fit(network, stores, replace(stage, steps=steps), arguments.output)


if __name__ == "__main__":
    main()
