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
from benchmarks.measure import Timing, agree, in_turns, timed
from benchmarks.table import Row, duration, faster, has_avx512
from matchfn._checks import Array
from matchfn.matching import Equilibrium

KAPPA = 0.7
# cupid_matching's margins get no closer than about 1e-10 in the larger market.
PEER_TOLERANCE = 1e-9
_TURNS = 3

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

    def time_etu(self) -> Timing:
        return timed(self.solve_etu)


def beside_peer(name: str, shape: Shape, _: Path, target: float | None = 5) -> Row:
    market = Market.of(shape)
    masses: Any = {"men": market.men, "women": market.women, "tolerance": PEER_TOLERANCE}
    surplus = 2 * market.affinity if name == "TU" else market.affinity
    model = partial(mf.TU, surplus) if name == "TU" else partial(mf.NTU, surplus, surplus)

    def peer() -> Timing:
        answer = peers.call(f"solve_{name.lower()}", surplus=surplus, **masses)
        return answer["seconds"], answer["couples"]

    ours = partial(timed, lambda: mf.solve(model(), **masses))
    (theirs, couples), (seconds, found) = in_turns(_TURNS, peer, ours)
    agree("the couples", found.couples, couples, 1e-6)
    package = "cupid_matching" if name == "TU" else "mec"
    return faster(f"{name} equilibrium, {market}", seconds, package, theirs, target)


def passes(shape: Shape, _: Path, drawn: bool = False) -> Row:
    market = Market.of(shape, drawn)
    exp = partial(timed, partial(np.exp, market.affinity), 0.3)
    (one, _answer), (seconds, found) = in_turns(_TURNS, exp, market.time_etu)
    market.check_etu(found)
    work = f"ETU equilibrium, {market}" + ", types drawn at random" * drawn
    figures = duration(seconds), f"one `np.exp`: {duration(one)}", f"{seconds / one:.0f} passes"
    return Row(work, *figures, "" if drawn else "50", seconds <= 50 * one)


def tu_passes(shape: Shape, _: Path) -> Row:
    """The couples need one exponential of each cell, so one pass is the limit."""
    market = Market.of(shape)
    surplus = 2 * market.affinity
    solve = partial(timed, lambda: mf.solve(mf.TU(surplus), market.men, market.women))
    exp = partial(timed, partial(np.exp, market.affinity), 0.3)
    (one, _answer), (seconds, found) = in_turns(_TURNS, exp, solve)
    roots = np.sqrt(np.outer(found.single_men, found.single_women))
    agree("the couples and their formula", found.couples, np.exp(market.affinity) * roots, 1e-12)
    agree("the margins", np.append(found.men, found.women), 1, 1e-10)
    figures = duration(seconds), f"one `np.exp`: {duration(one)}", f"{seconds / one:.1f} passes"
    # With AVX-512 the exponential is no longer the greater part of a solve.
    target = "" if has_avx512() else "2"
    return Row(f"TU equilibrium, {market}", *figures, target, seconds <= 2 * one)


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

    def on(count: int) -> Timing:
        return timed(partial(market.solve_etu, method="ipfp", threads=count), 0, time.perf_counter)

    # Wall time needs both cores free at once, so it takes more turns to find a quiet one.
    (one, serial), (two, parallel) = in_turns(10 * _TURNS, partial(on, 1), partial(on, 2))
    market.check_etu(serial)
    agree("the couples on 1 and 2 threads", parallel.couples, serial.couples, 0)
    return faster(f"IPFP on 2 threads, ETU, {market}", two, "1 thread", one, 1.6)


def scaling(_: Path) -> Row:
    small, large = Market.of((1000, 1500)), Market.of((3162, 4743))
    (before, smaller), (after, larger) = in_turns(_TURNS, small.time_etu, large.time_etu)
    small.check_etu(smaller)
    large.check_etu(larger)
    work = f"Ten times the cells: ETU equilibrium, {large}"
    against = f"{small}: {duration(before)}"
    result = f"{after / before:.1f}× the time"
    return Row(work, duration(after), against, result, "12×", after <= 12 * before)


BENCHMARKS: dict[str, Callable[[Path], Row]] = {
    "tu": partial(tu_passes, (1000, 1500)),
    "tu-peer": partial(beside_peer, "TU", (1000, 1500), target=None),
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
