"""Plans that wait, no-wait shops, time lags, flow shops and workers, beside CP-SAT."""

from collections.abc import Iterator
from typing import Annotated

import jax.numpy as jnp
import numpy as np
import typer

import jaxsched as js
from bench import measure, records, shops
from bench.baselines import cp_sat
from bench.gaps import Outcome, mean_percent, print_totals
from jaxsched.experiments.study import gap_of
from jaxsched_instances.benchmarks.catalogue import variant_records
from jaxsched_instances.validation import one_of

_SETS = {
    "jit": [
        *(f"loose-equal_{size}_1" for size in ("10x5", "15x2", "20x10")),
        *(f"loose-tard_{size}_1" for size in ("10x2", "15x10", "20x5")),
        *(f"tight-equal_{size}_1" for size in ("10x2", "15x5", "20x10")),
        *(f"tight-tard_{size}_1" for size in ("10x10", "15x5", "20x2")),
    ],
    "no_wait": [f"la{number:02}_0_0" for number in (*range(1, 6), *range(16, 21))],
    "time_lags": [f"la{number:02}_0_{lag}" for number in range(1, 6) for lag in (0.5, 1)],
    "flow_shop": [f"tfs{number:03}" for number in (1, 11, 21, 41, 51, 81, 101, 111)],
    "workers": [name for name, record in variant_records().items() if record.kind == "workers"],
}
# Their searches were tuned on other shops of these sets. All the rest count as tuned on.
_UNTUNED = "jit", "workers"
_PRICES = {0: 3, 40: 1, 120: 50}
_THREADS = 2, 8


def main(
    parts: Annotated[list[str] | None, typer.Argument(help=f"cases, {', '.join(_SETS)}.")] = None,
    seconds: Annotated[float, typer.Option(min=0, help="Of each search.")] = 10,
) -> None:
    """Just-in-time, tariffs, no-wait, time lags, flow shops and workers, beside CP-SAT."""
    parts = [one_of("part", part, ["cases", *_SETS]) for part in parts or ["cases", *_SETS]]
    measure.print_machine()
    if "cases" in parts:
        header = ["Case", "As a table", "As a function", "CP-SAT"]
        measure.print_table("Two small cases.", header, _cases(seconds))
    suites: dict[str, list[Outcome]] = {part: [] for part in parts if part in _SETS}
    for part, outcomes in suites.items():
        header = ["Shop", "Best known", "Ours", "Gap", "CP-SAT", "Its gap"]
        measure.print_table(f"{part}, {seconds:g} s.", header, _rows(part, seconds, outcomes))
    if suites:
        print_totals(f"1 of {seconds:g} s", suites)


def peer(
    shop: js.Instance,
    seconds: float,
    objective: str = "makespan",
    prices: dict[int, int] | None = None,
) -> tuple[float, str]:
    """Returns CP-SAT's value with the better number of threads, also as text."""
    from bench.baselines import workers_cp_sat
    from bench.baselines.timed_cp_sat import least_cost

    answers = []
    for threads in _THREADS:
        setup = cp_sat.Setup("direct", threads)
        if prices or shop.constraints.operation_due_dates is not None:
            value, is_proved = least_cost(shop, seconds, threads, prices)
            answers.append(cp_sat.Answer(np.inf if value is None else value, is_proved, 0, setup))
        elif shop.constraints.worker_durations is not None:
            value = workers_cp_sat.makespan(shop, seconds, threads)
            answers.append(cp_sat.Answer(np.inf if value is None else value, False, 0, setup))
        else:
            answers.append(cp_sat.search(shop, seconds, objective, setup))
        if answers[-1].is_optimal:
            break
    best = cp_sat.best_of(answers)
    return best.value, str(best)


def _rows(part: str, seconds: float, outcomes: list[Outcome]) -> Iterator[list[object]]:
    for name in _SETS[part]:
        shop = shops.find(name)
        best = js.best_known(shop)
        assert best is not None
        result = js.solve(shop, time_limit=seconds)
        if result.violations:
            raise RuntimeError(f"our schedule for {name} is wrong: {result.violations[0]}")
        records.keep(result, best, records.FOLDER / f"{name}.csv")
        value, (theirs, text) = result.points[0, 0], peer(shop, seconds)
        gap, their_gap = gap_of(value, best), gap_of(theirs, best)
        outcomes.append(Outcome(gap, their_gap, is_tuned=part not in _UNTUNED))
        yield [name, best, value, mean_percent([gap]), text, mean_percent([their_gap])]


def _cases(seconds: float) -> Iterator[list[object]]:
    def values(shop: js.Instance, *objectives: js.Objective) -> list[object]:
        return [
            js.solve(shop, objectives=one, time_limit=seconds).points[0, 0] for one in objectives
        ]

    shop = shops.find("la01")
    last = shop.job_lengths.cumsum() - 1
    due = 2 * np.add.reduceat(shop.durations[:, 0], shop.first_operations) + 100 * np.arange(10)
    table = js.Objective.of_jobs("off", lambda end: abs(end - due))
    function = js.Objective("off", lambda plans: abs(plans.end[:, last] - due).sum(axis=1))
    dated = shop.with_constraints(
        operation_due_dates=[(*one, 1, 1) for one in zip(last, due, strict=True)]
    )
    yield ["Just in time, la01", *values(shop, table, function), peer(dated, seconds)[1]]

    shop = js.load("ft06")
    paid = jnp.cumsum(jnp.array([0, *np.repeat([*_PRICES.values()], np.diff([*_PRICES, 220]))]))
    table = js.Objective.of_prices("tariff", _PRICES)
    function = js.Objective(
        "tariff", lambda plans: (paid[plans.end] - paid[plans.start]).sum(axis=1)
    )
    yield ["Tariff, ft06", *values(shop, table, function), peer(shop, seconds, prices=_PRICES)[1]]
