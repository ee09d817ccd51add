"""The default solver beside CP-SAT, on shops with setups, dates and downtime."""

from collections.abc import Iterator

import numpy as np

import jaxsched as js
from bench import real_shops
from bench.baselines import cp_sat, general_model

_COMPARED = "makespan", "weighted_tardiness"
_SHOPS_FOR_EACH, _PROOF_SECONDS = 6, 15
_PROVER = cp_sat.Setup("PyJobShop", 2)


def beside_peer(seconds: float, count: int | None) -> Iterator[list[object]]:
    """CP-SAT finds no schedule for these alone, so it starts from a dispatched one."""
    wins = np.zeros(len(_COMPARED), int)
    for shop in (shops := real_shops.large_shops()[:count]):
        row: list[object] = [shop.name, shop.num_operations, f"{shop.flexibility:.1f}"]
        for at, objective in enumerate(_COMPARED):
            result = js.solve(shop, objectives=objective, time_limit=seconds)
            ours = getattr(result.schedule, objective)
            theirs = cp_sat.best_of(cp_sat.solve(shop, seconds, objective, is_hinted=True))
            wins[at] += ours <= theirs.value
            row += [ours, theirs]
        yield row
    yield [
        "At least as good",
        "",
        "",
        *(cell for n in wins for cell in (f"{n} of {len(shops)}", "")),
    ]


def beside_optima(seconds: float) -> Iterator[list[object]]:
    """A shop is passed over if CP-SAT proves nothing. Our runs are never told the optimum."""
    shops, total = real_shops.small_shops(), 0
    for objective in general_model.OBJECTIVES:
        times, proved, unproved = [], 0, 0
        while proved < _SHOPS_FOR_EACH:
            optimum = cp_sat.search(shop := next(shops), _PROOF_SECONDS, objective, _PROVER)
            if not optimum.is_optimal:
                unproved += 1
                continue
            history = js.solve(shop, objectives=objective, time_limit=seconds).history
            if history.best[-1] < optimum.value:
                raise RuntimeError(f"our {objective} for {shop.name} is below the optimum")
            if history.best[-1] == optimum.value:
                times.append(history.seconds[history.best.argmin()])
            proved += 1
        total += len(times)
        yield [f"`{objective}`", proved, len(times), f"{max(times, default=0):.2f}", unproved]
    yield ["All", _SHOPS_FOR_EACH * len(general_model.OBJECTIVES), total, "", ""]
