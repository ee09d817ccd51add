"""`pareto_rank` beside moocore's, which is written in C."""

import functools
from collections.abc import Iterator
from typing import Annotated, Any

import jax
import numpy as np
import typer

import jaxsched as js
from bench import measure, shops


def main(
    size: Annotated[int, typer.Option(min=1, help="Points.")] = 65536,
    rounds: Annotated[int, typer.Option(min=1, help="Turns for each contender.")] = 9,
) -> None:
    """Time and memory to rank points with three objectives."""
    measure.print_machine()
    measure.print_table(
        f"`pareto_rank` of {size:,} points.",
        ["Points", "Fronts", "cpu, ms", "moocore, ms", "cpu over moocore"],
        (_row(name, points, rounds) for name, points in _point_sets(size)),
    )
    measure.print_table(
        "The backend `xla`, on these and on a tenth as many.",
        ["Points", "Objectives", "Milliseconds", "That time over the time for a tenth"],
        (
            _growth(name, points[:, -objectives:], rounds)
            for name, points in _point_sets(size)
            for objectives in (2, 3)
        ),
    )
    measure.print_table(
        "Uniform points, in a fresh process. Its peak memory includes Python and the compilers.",
        ["Backend", "Seconds", "Peak MB"],
        (
            [backend, *measure.python("-c", _ALONE, backend, str(size)).split()]
            for backend in ("cpu", "xla")
        ),
    )


_ALONE = """
import sys, time, jax, jaxsched as js
from bench import peak_memory
points = jax.random.randint(jax.random.key(0), (int(sys.argv[2]), 3), 0, js.INVALID)
js.pareto_rank(points, sys.argv[1]).block_until_ready()
began = time.perf_counter()
js.pareto_rank(points, sys.argv[1]).block_until_ready()
print(f"{time.perf_counter() - began:.2f}", peak_memory.peak_bytes() // 10**6)
"""


def _point_sets(size: int) -> Iterator[tuple[str, Any]]:
    random, shop = np.random.default_rng(0), shops.find("mk10")
    scores = js.evaluate(shop, js.random_population(jax.random.key(0), shop, size))
    yield f"scores on {shop.name}", np.stack(jax.tree.leaves(scores), axis=1)
    yield "uniform", random.integers(0, js.INVALID, (size, 3))
    line = random.permutation(size)
    yield "all on one front", np.stack([random.permutation(size), line, -line], axis=1)


def _growth(name: str, points: Any, rounds: int) -> list[object]:
    sets = points.astype(np.int32), points[: -(-len(points) // 10)].astype(np.int32)
    calls = {at: functools.partial(js.pareto_rank, own, "xla") for at, own in enumerate(sets)}
    np.testing.assert_array_equal(calls[0](), js.pareto_rank(sets[0], "cpu"))
    whole, tenth = measure.race(calls, rounds).values()
    return [name, points.shape[1], f"{1000 * np.median(whole):,.0f}", measure.ratio(whole, tenth)]


def _row(name: str, points: Any, rounds: int) -> list[str]:
    import moocore

    calls = {
        "ours": functools.partial(js.pareto_rank, points.astype(np.int32), "cpu"),
        "moocore": functools.partial(moocore.pareto_rank, points.astype(np.float64)),
    }
    ranks, theirs = (np.asarray(call()) for call in calls.values())
    np.testing.assert_array_equal(ranks, theirs)
    times = measure.race(calls, rounds).values()
    milliseconds = (f"{1000 * np.median(seconds):,.1f}" for seconds in times)
    return [name, f"{ranks.max() + 1:,}", *milliseconds, measure.ratio(*times)]
