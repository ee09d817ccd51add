"""One side of `python -m bench compare`. It uses public names only, so any release can run it.

It reads the name of a case from each line of standard input, and prints the answer as a line.
"""

import functools
import hashlib
import sys
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jaxsched as js

SOLVERS = "memetic", "pareto", "ega", "hga", "jsfma", "alpine", "dls"
SHOPS = "classic", "flexible", "constrained"
BUILDERS = "semi_active", "insertion", "giffler_thompson", "full_active"
SEARCHES: dict[str, dict[str, Any]] = {
    "memetic": {"time_limit": 3},
    "memetic-1024": {"solver": js.Memetic(population_size=1024), "generations": 3},
    "annealing": {"objectives": "weighted_tardiness", "time_limit": 1},
    "graph_annealing": {"solver": js.Memetic(population_size=2, steps=100_000), "generations": 2},
    "pareto": {"solver": "pareto", "generations": 4},
    "ega-16384": {"solver": "ega", "population_size": 16384, "generations": 4},
}
_TURN_SECONDS = 0.1


@functools.cache
def _shop(name: str) -> js.Instance:
    if name == "classic":
        return js.taillard_shop(10, 6, 1, 2)
    if name == "flexible":
        return js.random_shop(10, 6, durations=(0, 30), seed=5)
    jobs = np.arange(10)
    if name == "setups":
        return _shop("flexible").with_constraints(families=jobs % 2, setups=[[0, 5], [3, 0]])
    if name == "workshop":
        return _shop("constrained").with_constraints(
            shifts=[(None, 0, 60), (None, 70, 100)],
            period=120,
            waits=np.arange(_shop("flexible").num_operations) % 4,
            needs=[(3, 0), (3, 1)],
        )
    if name != "constrained":
        return js.load(name)
    return _shop("flexible").with_constraints(
        release_dates=7 * (jobs % 4),
        due_dates=70 + 9 * jobs,
        weights=1 + jobs % 3,
        families=jobs % 3,
        setups=[[0, 5, 2], [3, 0, 7], [1, 4, 0]],
        downtime=[(1, 30, 50), (4, 80, 95)],
    )


def search(solver: str, shop: str, objectives: str = "") -> str:
    """Returns a seeded search's best value, and a digest of its schedules, history and counts."""
    try:
        names = objectives.split(",") if objectives else None
        result = js.solve(_shop(shop), solver, objectives=names, generations=30, seed=11)
    except js.InputError:
        return "refused"
    front = [(one.start.tolist(), one.machine.tolist()) for one in result.front]
    course = front, result.history.best.tolist(), result.history.mean.tolist(), result.counts
    return f"{result.history.best[-1]} {hashlib.sha256(repr(course).encode()).hexdigest()[:8]}"


@functools.cache
def _workload(kernel: str, name: str) -> Callable[[], Any]:
    shop = _shop(name)
    population = js.random_population(jax.random.key(0), shop, 4096)
    call: Callable[[], Any]
    if kernel == "tabu":
        call = functools.partial(js.tabu_search, jax.random.key(1), shop, population[:8], 2000)
    elif kernel in BUILDERS:
        call = functools.partial(js.evaluate, shop, population, kernel)
    elif kernel.startswith(BUILDERS):
        builder, backend, size = kernel.split("-")
        population = js.random_population(jax.random.key(0), shop, int(size))
        call = functools.partial(js.evaluate, shop, population, builder, backend)
    else:
        neighborhood, _, builder = kernel.partition("-")
        rows = population[:256]
        call = functools.partial(js.neighbors, shop, rows, neighborhood, builder or "insertion")
    jax.block_until_ready(call())
    return call


def seconds(kernel: str, shop: str) -> float:
    """Returns the time of one call; or for a search, that of each step or evaluation."""
    if kernel in SEARCHES:
        result = js.solve(_shop(shop), **SEARCHES[kernel])
        seconds = result.history.seconds
        return float(seconds[-1] - seconds[0]) / max(result.counts.values())

    call = _workload(kernel, shop)
    began = time.perf_counter()
    count = 0
    while time.perf_counter() - began < _TURN_SECONDS:
        jax.block_until_ready(call())
        count += 1
    return (time.perf_counter() - began) / count


def best(shop: str, objective: str, limit: str, seed: str) -> int:
    """Returns what the default solver finds in that time."""
    result = js.solve(_shop(shop), objectives=objective, time_limit=float(limit), seed=int(seed))
    return int(getattr(result.schedule, objective))


if __name__ == "__main__":
    answers: dict[str, Any] = {"search": search, "seconds": seconds, "best": best}
    for line in sys.stdin:
        question, *arguments = line.split()
        print(answers[question](*arguments), flush=True)
