"""The default solver beside CP-SAT, on shops with setups, dates and downtime."""

from collections.abc import Iterator

import numpy as np

import jaxsched as js
from bench import real_shops
from bench.baselines import cp_sat
from jaxsched_kernels.cpu.ffi.twin import usable_cores

_COMPARED = "makespan", "weighted_tardiness"
_SHOPS_FOR_EACH, _PROOF_SECONDS = 6, 15


def beside_peer(seconds: float, count: int | None, hints: bool) -> Iterator[list[object]]:
    """With `hints`, CP-SAT starts from the same dispatched schedule as we do."""
    wins = np.zeros(len(_COMPARED), int)
    for shop in (shops := real_shops.large_shops()[:count]):
        row: list[object] = [shop.name, shop.num_operations, f"{shop.flexibility:.1f}"]
        for at, objective in enumerate(_COMPARED):
            result = js.solve(shop, objectives=objective, time_limit=seconds)
            ours = getattr(result.schedule, objective)
            hint = _first_schedule(shop, result) if hints else None
            theirs = cp_sat.solve(shop, seconds, usable_cores(), objective, hint).value
            wins[at] += ours <= theirs
            row += [ours, "none" if np.isinf(theirs) else theirs]
        yield row
    yield [
        "At least as good",
        "",
        "",
        *(cell for n in wins for cell in (f"{n} of {len(shops)}", "")),
    ]


def _first_schedule(shop: js.Instance, result: js.Result) -> js.Schedule:
    same = js.Memetic(**result.parameters)  # type: ignore[arg-type]
    return js.solve(shop, same, objectives=result.objectives, generations=0).schedule


def beside_optima(seconds: float) -> Iterator[list[object]]:
    """A shop is passed over if CP-SAT proves nothing. Our runs are never told the optimum."""
    shops, total = real_shops.small_shops(), 0
    for objective in cp_sat.OBJECTIVES:
        times, proved, unproved = [], 0, 0
        while proved < _SHOPS_FOR_EACH:
            optimum = cp_sat.solve(shop := next(shops), _PROOF_SECONDS, usable_cores(), objective)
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
    yield ["All", _SHOPS_FOR_EACH * len(cp_sat.OBJECTIVES), total, "", ""]
