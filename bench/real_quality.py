"""The default solver beside CP-SAT, on shops with setups, dates and downtime."""

from collections.abc import Iterator

import numpy as np

import jaxsched as js
from bench import real_shops
from bench.baselines import cp_sat
from jaxsched_kernels.cpu.call import usable_cores

_COMPARED = "makespan", "weighted_tardiness"
_SMALL_SHOPS, _PROOF_SECONDS = 30, 60


def beside_peer(seconds: float) -> Iterator[list[object]]:
    wins = np.zeros(len(_COMPARED), int)
    for shop in (shops := real_shops.large_shops()):
        row: list[object] = [shop.name, shop.num_operations, f"{shop.flexibility:.1f}"]
        for at, objective in enumerate(_COMPARED):
            result = js.solve(shop, objectives=objective, time_limit=seconds)
            ours = getattr(result.schedule, objective)
            theirs = cp_sat.solve(shop, seconds, usable_cores(), objective).value
            wins[at] += ours <= theirs
            row += [ours, "none" if np.isinf(theirs) else theirs]
        yield row
    yield [
        "At least as good",
        "",
        "",
        *(cell for n in wins for cell in (f"{n} of {len(shops)}", "")),
    ]


def beside_optima(seconds: float) -> Iterator[list[object]]:
    """The objectives take turns. A run ends at the time limit, and is never told the optimum."""
    names, reached = cp_sat.OBJECTIVES, dict.fromkeys(cp_sat.OBJECTIVES, 0)
    slowest = dict.fromkeys(names, 0.0)
    for at, shop in enumerate(real_shops.small_shops(_SMALL_SHOPS)):
        objective = names[(at + at // len(names)) % len(names)]
        optimum = cp_sat.solve(shop, _PROOF_SECONDS, usable_cores(), objective)
        if not optimum.is_optimal:
            raise RuntimeError(f"CP-SAT has proved no optimal {objective} for {shop.name}")
        history = js.solve(shop, objectives=objective, time_limit=seconds).history
        if history.best[-1] < optimum.value:
            raise RuntimeError(f"our {objective} for {shop.name} is below the optimum")
        if history.best[-1] == optimum.value:
            reached[objective] += 1
            slowest[objective] = max(slowest[objective], history.seconds[history.best.argmin()])
    for name in names:
        yield [f"`{name}`", _SMALL_SHOPS // len(names), reached[name], f"{slowest[name]:.2f}"]
    yield ["All", _SMALL_SHOPS, sum(reached.values()), f"{max(slowest.values()):.2f}"]
