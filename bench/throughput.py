"""Schedules a second, beside the baselines."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Annotated

import jax
import numpy as np
import typer

import jaxsched as js
from bench import measure, shops
from bench.baselines import c_loops, naive_scan
from jaxsched_kernels.runtime.resources import has_warp
from jaxsched_kernels.xla.builders import BUILDERS

Calls = dict[str, Callable[[], js.Scores]]

_C_LOOP, _NAIVE = "C loop", "naive scan"
_BASELINE_OF = {"cpu": _C_LOOP, "xla": _NAIVE, "warp": _NAIVE}


def main(
    instance: Annotated[list[str] | None, typer.Option(help="Default: mk10 and ta41.")] = None,
    size: Annotated[list[int] | None, typer.Option(help="Default: 256, 4096 and 32768.")] = None,
    builder: Annotated[list[str] | None, typer.Option(help="Default: all four.")] = None,
    rounds: Annotated[int, typer.Option(min=1, help="Turns for each contender.")] = 21,
) -> None:
    """Schedules a second by builder, backend, instance and population size."""
    measure.print_machine()
    if c_loops.compiler() is None:
        print("There is no C compiler, so the C loop is left out.")
    cases = itertools.product(
        map(shops.find, instance or ["mk10", "ta41"]),
        builder or BUILDERS,
        size or [256, 4096, 32768],
    )
    measure.print_table(
        "Through `evaluate`. The speed-up is over the C loop for cpu, and else the naive scan.",
        ["Instance", "Builder", "Individuals", "How", "Schedules/s", "ns/operation", "Speed-up"],
        (row for case in cases for row in _rows(*case, rounds)),
    )


def contenders(shop: js.Instance, builder: str, size: int) -> Calls:
    """Every way to score one random population, each with the data on its own device."""
    population = js.random_population(jax.random.key(0), shop, size)
    on_host = jax.device_put(population, jax.devices("cpu")[0])
    calls: Calls = {"cpu": functools.partial(js.evaluate, shop, on_host, builder, "cpu")}
    if builder in c_loops.BUILDERS and c_loops.compiler():
        calls[_C_LOOP] = c_loops.evaluator(shop, on_host, builder)
    # On a CPU these take microseconds per operation, and one size says all there is to say.
    if builder == "semi_active" or jax.default_backend() != "cpu" or size <= 256:
        calls["xla"] = functools.partial(js.evaluate, shop, population, builder, "xla")
        if has_warp():
            calls["warp"] = functools.partial(js.evaluate, shop, population, builder, "warp")
    if builder == "semi_active":
        calls[_NAIVE] = functools.partial(naive_scan.evaluate, shop, population)
    return calls


def _rows(shop: js.Instance, builder: str, size: int, rounds: int) -> Iterator[list[str]]:
    calls = contenders(shop, builder, size)
    for call in calls.values():
        jax.tree.map(np.testing.assert_array_equal, call(), calls["cpu"]())
    times = measure.race(calls, rounds)
    for how, seconds in times.items():
        median, baseline = float(np.median(seconds)), times.get(_BASELINE_OF.get(how, ""))
        yield [
            shop.name,
            builder,
            f"{size:,}",
            how,
            f"{size / median:,.0f}",
            f"{median / size / shop.num_operations * 1e9:.1f}",
            "" if baseline is None else measure.ratio(baseline, seconds),
        ]
