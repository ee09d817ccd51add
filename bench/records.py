"""Runs open instances, and keeps each schedule that beats the catalogue."""

import collections
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

import jaxsched as js
from bench import measure, shops
from jaxsched_instances.benchmarks.variants import best_with_source, usual_objective
from jaxsched_kernels.goals.parsing import parse_goals
from jaxsched_kernels.runtime.resources import usable_cores

FOLDER = Path(__file__).parents[1] / "docs" / "benchmarks" / "records"
_WITH_WORKERS = (
    *("fattahi20", "behnke1", "brandimartemk7", "brandimartemk10", "chambersbarnes10"),
    *("hurinkrdata28", "hurinkvdata30", "dppaulli9"),
)
_OPEN = [
    *(f"{name}_workers" for name in _WITH_WORKERS),
    *(
        f"{dates}-{costs}_{jobs}x10_{number}"
        for dates, costs, jobs, number in itertools.product(
            ("loose", "tight"), ("equal", "tard"), (15, 20), (1, 2)
        )
    ),
    *(f"la{number}_f1.3" for number in (*range(26, 36), 38)),
    *(f"behnke{number}" for number in (*range(11, 21), *range(36, 40), 51, 54, 56, 58)),
]


def main(
    minutes: Annotated[float, typer.Option(min=0, help="For all instances together.")] = 60,
    instance: Annotated[list[str] | None, typer.Option(help="Names instead.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of every run.")] = 0,
    out: Annotated[Path, typer.Option(help="The folder of the schedules.")] = FOLDER,
) -> None:
    """Searches for schedules that beat the catalogue. A kept one gives way only to a better one."""
    found = [shops.find(name) for name in instance or _OPEN]
    for shop in found:
        if best_with_source(shop, objective_of(shop)) is None:
            raise js.InputError(f"the catalogue has no best known value for {shop.name}")
    measure.print_machine()
    seconds = 60 * minutes / len(found)
    measure.print_table(
        f"{seconds:.0f} s for each on {usable_cores()} cores, seed {seed}.",
        ["Instance", "Best known", "Its source", "Ours", "Kept"],
        _attempts(found, seconds, seed, out),
    )


def kept(out: Annotated[Path, typer.Option(help="The folder of the schedules.")] = FOLDER) -> None:
    """Checks the schedules that `records` has kept, and lists them beside the catalogue."""
    measure.print_machine()
    rows, gains = [], collections.defaultdict(list)
    for path in sorted(out.glob("*.csv")):
        shop = shops.find(path.stem)
        known, value = best_with_source(shop, objective_of(shop)), _checked_value(shop, path)
        assert known is not None
        rows.append([shop.name, *known, value])
        gains[known.source].append(1 - value / known.value)
    measure.print_table("Checked.", ["Instance", "Best known", "Its source", "Ours"], rows)
    measure.print_table(
        "In all.",
        ["The catalogue's source", "Schedules", "Largest gain"],
        ([source, len(own), f"{max(own):.1%}"] for source, own in sorted(gains.items())),
    )


def objective_of(shop: js.Instance) -> str:
    """Returns what a benchmark is about."""
    return usual_objective(shop.name)


def value_of(schedule: js.Schedule) -> int:
    """Returns a benchmark's own objective."""
    assert schedule.shop is not None
    [goal] = parse_goals(objective_of(schedule.shop), schedule.shop).goals
    return int(goal.value_of(schedule, None))


def _attempts(
    found: Sequence[js.Instance], seconds: float, seed: int, folder: Path
) -> Iterator[list[object]]:
    for shop in found:
        objective = objective_of(shop)
        known = best_with_source(shop, objective)
        assert known is not None
        result = js.solve(shop, objectives=objective, time_limit=seconds, seed=seed)
        kept = keep(result, known.value, folder / f"{shop.name}.csv")
        yield [shop.name, *known, value_of(result.schedule), "" if kept is None else kept]


def keep(result: js.Result, to_beat: int, path: Path) -> int | None:
    """Writes a schedule that beats `to_beat` and the file's own. Returns the file's value."""
    shop = result.schedule.shop
    assert shop is not None
    kept = _checked_value(shop, path) if path.exists() else None
    value = value_of(result.schedule)
    if value >= to_beat or (kept is not None and value >= kept):
        return kept
    path.parent.mkdir(parents=True, exist_ok=True)
    js.write_result(result, path)
    return _checked_value(shop, path)


def _checked_value(shop: js.Instance, path: Path) -> int:
    [schedule] = js.read_schedules(shop, path)
    if violations := js.check(shop, schedule):
        raise js.InputError(f"{path} is not feasible: {violations[0]}")
    return value_of(schedule)
