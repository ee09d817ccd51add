"""This checkout beside another: the same seeded results, and the ratio of their speeds."""

import contextlib
import operator
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import jaxsched as js
from bench import commands, compare_worker, measure, quality
from jaxsched_instances.validation import one_of

_DATED = "weighted_tardiness", "tardy_jobs", "total_flow_time", "total_setup"
_SECONDS, _SEEDS = 10, 3


def main(
    other: Annotated[Path, typer.Argument(help="Another checkout, as from `git worktree add`.")],
    rounds: Annotated[int, typer.Option(min=0, help="Turns for each side; 0 times nothing.")] = 61,
    results: Annotated[bool, typer.Option(help="Whether to compare seeded results.")] = True,
    only: Annotated[str, typer.Option(help="Time the cases that match this pattern.")] = "",
    suite: Annotated[str | None, typer.Option(help="Also solve this suite of `quality`.")] = None,
) -> None:
    """Seeded results and speed, beside those of another checkout."""
    if not (other / "jaxsched").is_dir():
        raise js.InputError(f"{other} is no checkout of jaxsched")
    measure.print_machine()
    with _worker(commands.HERE) as ours, _worker(other.resolve()) as theirs:
        if results:
            title = "The best value after 30 generations, and a digest of the whole search."
            header = ["Solver, shop and objectives", "Here", "There", "Same"]
            measure.print_table(title, header, _result_rows(ours, theirs))
        if rounds:
            title = "Speed here over speed there. The two take turns."
            measure.print_table(
                title, ["Kernel and shop", "Ratio"], _speed_rows(ours, theirs, rounds, only)
            )
        if suite:
            title = f"{_SECONDS} s with each seed, and the mean gaps. The two take turns."
            header = ["Instance", "Here", "There", "Gap here", "Gap there"]
            measure.print_table(title, header, _quality_rows((ours, theirs), suite, only))


@contextlib.contextmanager
def _worker(checkout: Path) -> Iterator[Callable[[str], str]]:
    """Yields a function that puts a question to a process that runs this checkout."""
    with subprocess.Popen(
        [sys.executable, "-P", compare_worker.__file__],
        env=commands.environment(checkout),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def ask(question: str) -> str:
            assert process.stdout is not None
            print(question, file=process.stdin, flush=True)
            if not (answer := process.stdout.readline().strip()):
                raise js.InputError(f"{checkout} failed at {question!r}")
            return answer

        yield ask


def _result_rows(*sides: Callable[[str], str]) -> Iterator[list[str]]:
    cases = [
        f"{solver} {shop}" for solver in compare_worker.SOLVERS for shop in compare_worker.SHOPS
    ]
    cases += [f"memetic constrained {objective}" for objective in _DATED]
    cases += [f"pareto constrained {','.join(_DATED)}"]
    # Nothing is timed here, so both sides work at once.
    with ThreadPoolExecutor() as pool:
        for case in cases:
            here, there = pool.map(operator.call, sides, 2 * [f"search {case}"])
            yield [case, here, there, "yes" if here == there else "NO"]


def _speed_rows(
    ours: Callable[[str], str], theirs: Callable[[str], str], rounds: int, only: str
) -> Iterator[list[str]]:
    kernels = (
        *compare_worker.BUILDERS,
        *(f"{builder}-{on}-256" for builder in compare_worker.BUILDERS for on in ("xla", "warp")),
        "tabu",
        "n5",
        "memetic",
        "memetic-1024",
        "pareto",
        "ega-16384",
    )
    cases = [f"{kernel} {shop}" for kernel in kernels for shop in ("mk10", "ta41")]
    cases += [
        "tabu dpp18a",
        "memetic dpp18a",
        "memetic ft10",
        "memetic ta01",
        "dls mk10",
        "dls-giffler_thompson mk10",
        "reassign-semi_active mk10",
        "n5-giffler_thompson mk10",
        *(f"giffler_thompson {shop}" for shop in ("ta51", "ta71")),
        *(f"insertion-{backend}-65536 ta01" for backend in ("cpu", "xla", "warp")),
        "insertion constrained",
        "semi_active-xla-256 constrained",
        "insertion-xla-256 constrained",
        "tabu setups",
        "insertion workshop",
        "annealing workshop",
        *(f"graph_annealing {shop}" for shop in ("constrained", "workshop")),
        "annealing constrained",
    ]
    for case in filter(re.compile(only).search, cases):
        turns = [
            [float(ask(f"seconds {case}")) for ask in (theirs, ours)] for _ in range(rounds + 1)
        ]
        # The first round has compiled.
        yield [case, measure.ratio(*np.array(turns[1:]).T)]


def _quality_rows(
    sides: Sequence[Callable[[str], str]], suite: str, only: str
) -> Iterator[list[str]]:
    objective, names = quality.SETS[one_of("suite", suite, quality.SETS)]
    gaps = []
    for name in filter(re.compile(only).search, names):
        questions = (f"best {name} {objective} {_SECONDS} {seed}" for seed in range(_SEEDS))
        values = np.array([[int(ask(question)) for ask in sides] for question in questions]).T
        gaps.append(values / (js.best_known(js.load(name), objective) or np.nan) - 1)
        listed = (", ".join(map(str, own)) for own in values)
        yield [name, *listed, *(f"{gap:.2%}" for gap in gaps[-1].mean(axis=1))]
    by_seed = np.mean(gaps, axis=0)
    listed = (", ".join(f"{gap:.2%}" for gap in own) for own in by_seed)
    yield ["Mean", *listed, *(f"{gap:.2%}" for gap in by_seed.mean(axis=1))]
