"""What `solve` and `reschedule` share: their options, their start-up and their outputs."""

import contextlib
import functools
import importlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import jaxsched as js
from jaxsched.charts import chart_kind
from jaxsched.cli import comparison
from jaxsched.cli.exit_codes import INTERRUPTED
from jaxsched_instances.cache import cache_folder
from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_instances.output import write_atomically
from jaxsched_solvers.interrupt import deferred_interrupt

Solver = Annotated[str | None, typer.Option(help="The algorithm; see `jaxsched solvers`.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop after this much search.")
]
Generations = Annotated[
    int | None,
    typer.Option(help="Stop after this many. With no other limit, the solver's own number."),
]
StallGenerations = Annotated[
    int | None, typer.Option(help="Stop after this many generations without a gain.")
]
PopulationSize = Annotated[
    int | None, typer.Option(help="Individuals per generation; for memetic, in the pool.")
]
Objectives = Annotated[
    str | None,
    typer.Option(
        help=f"What to minimise: {', '.join(OBJECTIVES)}. Several, with commas, give a front."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the solver. Repeatable."),
]
Seed = Annotated[int, typer.Option(help="Of the random numbers.")]
Backend = Annotated[str, typer.Option(help="auto, xla or cpu.")]
Out = Annotated[
    list[Path] | None, typer.Option(help="Write the result: .json, .csv or .xlsx. Repeatable.")
]
Plot = Annotated[
    list[Path] | None, typer.Option(help="Draw it: .png, .svg, .pdf or .html. Repeatable.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]

# A flag, its file, and what writes the runs of each shop there.
_Output = tuple[str, Path, Callable[[comparison.Runs, Path], None]]


def objective_names(objectives: str | None) -> list[str] | None:
    return None if objectives is None else [one.strip() for one in objectives.split(",")]


def outputs(out: list[Path], plot: list[Path], summary: Path | None) -> list[_Output]:
    def of_best(
        write: Callable[[js.Result, Path], None], runs: comparison.Runs, path: Path
    ) -> None:
        write(min(runs[0], key=comparison.first_objective), path)

    def table(runs: comparison.Runs, path: Path) -> None:
        write_atomically(path, comparison.as_csv(runs))

    for path in plot:
        chart_kind(path)
    for path in out:
        if path.suffix.lower() in (".xls", ".ods", ".png", ".svg", ".pdf", ".html"):
            raise js.InputError(f"{path}: --out writes .json, .csv or .xlsx; --plot draws charts")
    return [
        *(("--out", path, functools.partial(of_best, js.write_result)) for path in out),
        *(("--summary", path, table) for path in filter(None, [summary])),
        *(("--plot", path, functools.partial(of_best, js.write_chart)) for path in plot),
    ]


def report(results: list[js.Result], runs: int, is_table: bool, outputs: list[_Output]) -> None:
    """A file that cannot be written costs neither the other files nor the summary."""
    by_shop = [results[first : first + runs] for first in range(0, len(results), runs)]
    with contextlib.ExitStack() as stack:
        stack.callback(print, comparison.as_text(by_shop) if is_table else results[0])
        for _, path, write in reversed(outputs):
            stack.callback(write, by_shop, path)


def import_solvers(islands: int | str | None) -> None:
    # While JAX is being imported, a KeyboardInterrupt can be swallowed, and the search would start.
    with deferred_interrupt() as interrupted:
        _keep_compiled_programs()
        _split_cpu(islands)
        importlib.import_module("jaxsched.solving")
    if interrupted.is_set():
        raise typer.Exit(INTERRUPTED)


def _split_cpu(islands: int | str | None) -> None:
    """JAX sees a CPU as one device, unless it is told otherwise before it starts."""
    import jax

    is_told = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if isinstance(islands, int) and jax.config.values["jax_num_cpu_devices"] < 0 and not is_told:
        jax.config.update("jax_num_cpu_devices", islands)


def _keep_compiled_programs() -> None:
    """Turns on JAX's disk cache. That is the application's choice, so the library never does."""
    import jax

    if jax.config.values["jax_compilation_cache_dir"] is None and (folder := cache_folder("xla")):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
