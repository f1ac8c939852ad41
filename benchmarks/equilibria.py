"""The time and memory of an equilibrium, in the appendix's market: α = γ = x·y, unit masses."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import matchfn as mf
from benchmarks import peers
from benchmarks.measure import agree, timed
from benchmarks.table import Row, duration, faster
from matchfn.checks import Array
from matchfn.matching import Equilibrium

KAPPA = 0.7
# cupid_matching's margins get no closer than about 1e-10 in the larger market.
PEER_TOLERANCE = 1e-9

Shape = tuple[int, int]


@dataclass(frozen=True)
class Market:
    affinity: Array
    men: Array
    women: Array

    @staticmethod
    def of(shape: Shape, drawn: bool = False) -> "Market":
        """Types on even grids, or `drawn` at random and left unsorted."""
        rng = np.random.default_rng(2019)
        x, y = (rng.random(types) if drawn else np.linspace(0, 1, types) for types in shape)
        return Market(np.outer(x, y), np.ones_like(x), np.ones_like(y))

    def __str__(self) -> str:
        return f"{len(self.men)} × {len(self.women)}"

    def solve_etu(self, **options: Any) -> Equilibrium:
        model = mf.ETU(self.affinity, self.affinity, KAPPA)
        return mf.solve(model, self.men, self.women, **options)

    def check_etu(self, found: Equilibrium) -> None:
        """No peer solves ETU, so compare with the paper's formula in masses."""
        his, hers = found.single_men ** (-1 / KAPPA), found.single_women ** (-1 / KAPPA)
        for x in range(len(his)):
            couples = np.exp(self.affinity[x]) * ((his[x] + hers) / 2) ** -KAPPA
            agree("the couples and their formula", found.couples[x], couples, 1e-12)
        agree("the men's margins", found.men, self.men, 1e-10)
        agree("the women's margins", found.women, self.women, 1e-10)

    def time_etu(self) -> float:
        seconds, found = timed(self.solve_etu, 3)
        self.check_etu(found)
        return seconds


def beside_peer(name: str, shape: Shape, _: Path) -> Row:
    market = Market.of(shape)
    masses: Any = {"men": market.men, "women": market.women, "tolerance": PEER_TOLERANCE}
    surplus = 2 * market.affinity if name == "TU" else market.affinity
    model = partial(mf.TU, surplus) if name == "TU" else partial(mf.NTU, surplus, surplus)
    peer = peers.call(f"solve_{name.lower()}", surplus=surplus, **masses)
    seconds, found = timed(lambda: mf.solve(model(), **masses))
    agree("the couples", found.couples, peer["couples"], 1e-6)
    package = "cupid_matching" if name == "TU" else "mec"
    return faster(f"{name} equilibrium, {market}", seconds, package, peer["seconds"], 5)


def passes(shape: Shape, _: Path, drawn: bool = False) -> Row:
    market = Market.of(shape, drawn)
    seconds, one = market.time_etu(), timed(partial(np.exp, market.affinity))[0]
    work = f"ETU equilibrium, {market}" + ", types drawn at random" * drawn
    figures = duration(seconds), f"one `np.exp`: {duration(one)}", f"{seconds / one:.0f} passes"
    return Row(work, *figures, "" if drawn else "50", seconds <= 50 * one)


def memory(shape: Shape, _: Path) -> Row:
    market = Market.of(shape)
    tracemalloc.start()
    found = market.solve_etu()
    peak, matrix = tracemalloc.get_traced_memory()[1], market.affinity.nbytes
    tracemalloc.stop()
    market.check_etu(found)
    figures = f"{peak / 1e6:.0f} MB", f"one matrix: {matrix / 1e6:.0f} MB"
    work = f"Peak memory beyond the inputs, ETU, {market}"
    return Row(work, *figures, f"{peak / matrix:.1f} matrices", "5", peak <= 5 * matrix)


def threads(shape: Shape, _: Path) -> Row:
    market = Market.of(shape)
    # In turns, so that a busy moment of the machine does not fall on one side alone.
    best, found = {1: np.inf, 2: np.inf}, {}
    for count in [1, 2] * 10:
        work = partial(market.solve_etu, method="ipfp", threads=count)
        seconds, found[count] = timed(work, 0, time.perf_counter)
        best[count] = min(best[count], seconds)
    (one, two), (serial, parallel) = best.values(), found.values()
    market.check_etu(serial)
    agree("the couples on 1 and 2 threads", parallel.couples, serial.couples, 0)
    return faster(f"IPFP on 2 threads, ETU, {market}", two, "1 thread", one, 1.6)


def scaling(_: Path) -> Row:
    small, large = Market.of((1000, 1500)), Market.of((3162, 4743))
    before, after = small.time_etu(), large.time_etu()
    work = f"Ten times the cells: ETU equilibrium, {large}"
    against = f"{small}: {duration(before)}"
    return Row(work, duration(after), against, f"{after / before:.1f}× the time")


BENCHMARKS: dict[str, Callable[[Path], Row]] = {
    "tu": partial(beside_peer, "TU", (1000, 1500)),
    "tu-balanced": partial(beside_peer, "TU", (173, 173)),
    "ntu": partial(beside_peer, "NTU", (1000, 1500)),
    "ntu-balanced": partial(beside_peer, "NTU", (173, 173)),
    "etu": partial(passes, (1000, 1500)),
    "etu-drawn": partial(passes, (1000, 1500), drawn=True),
    "etu-large": partial(passes, (5000, 7500)),
    "memory": partial(memory, (5000, 7500)),
    "threads": partial(threads, (2000, 3000)),
    "solve-scaling": scaling,
}
