"""Tunes the default solver by a two-level experiment, in which every run varies every setting.

One run's gap varies by more than most settings change it. A search for the best combination would
chase that noise. Here all runs inform every effect, and each effect comes with its standard error.
"""

import ast
import contextlib
import itertools
import pkgutil
import time
from collections.abc import Iterator, Sequence
from typing import Annotated, Any
from unittest import mock

import numpy as np
import typer
from numpy.typing import NDArray

import jaxsched as js
from bench import measure, shops

Factors = dict[str, tuple[Any, Any]]


def main(
    instances: Annotated[list[str], typer.Argument(help="Shops that no table reports.")],
    vary: Annotated[
        list[str],
        typer.Option(
            help="A parameter or a constant with two values, as in min_distance=0.1,0.2 or "
            "memetic.pool._SPLICED_SHARE=0.25,0.5. You can repeat this."
        ),
    ],
    seconds: Annotated[float, typer.Option(min=0, help="For each run.")] = 5,
    minutes: Annotated[float, typer.Option(min=0, help="For all runs together.")] = 15,
) -> None:
    """The effect of settings of `memetic` on the makespan, by regression over random mixes."""
    factors = {name: ast.literal_eval(values) for name, values in (one.split("=") for one in vary)}
    found = [*map(shops.find, instances)]
    measure.print_machine()
    js.solve(found[0], time_limit=1)
    rows, gaps, end = [], [], time.monotonic() + 60 * minutes
    for seed, (shop, levels) in enumerate(_design(len(found), len(factors))):
        if time.monotonic() > end and seed > len(found) + len(factors):
            break
        gaps.append(_gap(found[shop], factors, levels, seconds, seed))
        rows.append([*levels, *np.eye(len(found))[shop]])
    estimates = zip(factors.items(), *effects(np.array(rows), np.array(gaps)), strict=False)
    measure.print_table(
        f"{len(gaps)} runs of {seconds:g} s, with a mean gap of {np.mean(gaps):.2f}%.",
        ["Setting", "From", "To", "Change of the gap, in points", "Standard error"],
        (
            [name, *pair, f"{effect:+.3f}", f"{error:.3f}"]
            for (name, pair), effect, error in estimates
        ),
    )


def _design(shops: int, factors: int) -> Iterator[tuple[int, Sequence[int]]]:
    """Yields a shop and a level of each factor. A shop's two runs in a row are opposites."""
    random = np.random.default_rng(0)
    for shop in itertools.cycle(range(shops)):
        levels = random.integers(2, size=factors)
        yield from ((shop, own.tolist()) for own in (levels, 1 - levels))


def _gap(
    shop: js.Instance, factors: Factors, levels: Sequence[int], seconds: float, seed: int
) -> float:
    """In per cent of the best known makespan, or else of the lower bound."""
    parameters = {}
    with contextlib.ExitStack() as patches:
        for (name, pair), level in zip(factors.items(), levels, strict=True):
            module, _, constant = name.rpartition(".")
            if module:
                owner = pkgutil.resolve_name(f"jaxsched_solvers.{module}")
                patches.enter_context(mock.patch.object(owner, constant, pair[level]))
            else:
                parameters[name] = pair[level]
        result = js.solve(shop, js.Memetic(**parameters), time_limit=seconds, seed=seed)
    return 100 * (result.schedule.makespan / (js.best_known(shop) or js.lower_bound(shop)) - 1)


def effects(design: NDArray[Any], gaps: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Returns the coefficient of each column by least squares, and its standard error."""
    coefficients, _, rank, _ = np.linalg.lstsq(design, gaps)
    variance = np.square(gaps - design @ coefficients).sum() / (len(gaps) - rank)
    return coefficients, np.sqrt(variance * np.linalg.pinv(design.T @ design).diagonal())
