"""The `solve` command."""

import contextlib
import copy
import functools
import importlib
import os
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

import jaxsched as js
from jaxsched.charts import chart_kind
from jaxsched.cli import comparison, sources
from jaxsched.cli.cluster import Cluster
from jaxsched.cli.exit_codes import INTERRUPTED
from jaxsched_instances.cache import cache_folder
from jaxsched_instances.names import printable
from jaxsched_instances.output import write_atomically
from jaxsched_instances.ticks import INVALID, to_ticks
from jaxsched_instances.validation import real_number, whole_number
from jaxsched_solvers.interrupt import deferred_interrupt

_MOST_DEVICES = 256
# A flag, its file, and what writes the runs of each shop there.
_Output = tuple[str, Path, Callable[[comparison.Runs, Path], None]]


def solve(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE_OR_NAME...", help=sources.SOURCE_HELP)
    ],
    solver: Annotated[
        str | None, typer.Option(help="The algorithm; see `jaxsched solvers`.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop after this much search.")
    ] = None,
    generations: Annotated[
        int | None,
        typer.Option(help="Stop after this many. With no other limit, the solver's own number."),
    ] = None,
    target: Annotated[
        float | None, typer.Option(help="Stop once the objective is this low.")
    ] = None,
    stall_generations: Annotated[
        int | None, typer.Option(help="Stop after this many generations without a gain.")
    ] = None,
    population_size: Annotated[
        int | None, typer.Option(help="Individuals per generation; for memetic, in the pool.")
    ] = None,
    objectives: Annotated[
        str | None,
        typer.Option(
            help="What to minimise: makespan, total_workload or max_workload. "
            "Several, with commas, give a Pareto front."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the solver. Repeatable."),
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the random numbers.")] = 0,
    backend: Annotated[str, typer.Option(help="auto, xla or cpu.")] = "auto",
    initial: Annotated[
        Path | None, typer.Option(help="Start from this result file. The result is no worse.")
    ] = None,
    runs: Annotated[int, typer.Option(help="For each shop, with seeds from --seed on.")] = 1,
    summary: Annotated[
        Path | None, typer.Option(help="Write each shop's best, mean and gaps here, as CSV.")
    ] = None,
    out: Annotated[
        list[Path] | None, typer.Option(help="Write the result: .json, .csv or .xlsx. Repeatable.")
    ] = None,
    plot: Annotated[
        list[Path] | None, typer.Option(help="Draw it: .png, .svg, .pdf or .html. Repeatable.")
    ] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(help="Save the search here: now and then, and when it stops.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from --checkpoint, if that exists.")
    ] = False,
    checkpoint_interval: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Default: 5, or more if saving is slow.")
    ] = None,
    devices: Annotated[
        str | None, typer.Option(metavar="N|all", help="Run an island on each device.")
    ] = None,
    migration_interval: Annotated[
        int | None, typer.Option(help="Generations between the islands' exchanges of elites.")
    ] = None,
    coordinator: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Where process 0 waits for the others.")
    ] = None,
    num_processes: Annotated[int | None, typer.Option(help="That run together.")] = None,
    process_id: Annotated[int | None, typer.Option(help="Of this process, from 0.")] = None,
    detect: Annotated[
        str | None,
        typer.Option(
            "--cluster", help="Let JAX find those three: auto, slurm, ompi, k8s and more."
        ),
    ] = None,
    format: sources.Format = None,
    name: sources.Name = None,
    columns: sources.Columns = None,
    encoding: sources.Encoding = None,
    decimal: sources.Decimal = None,
    cannot_run: sources.CannotRun = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Search for a good schedule. Ctrl-C ends with the best one so far."""
    from jaxsched.cli.progress_bar import show_progress

    reading = sources.reading_of(format, name, columns, encoding, decimal, cannot_run)
    shops = [sources.open_shop(file, copy.deepcopy(reading)) for file in files]
    whole_number("--runs", runs, 1)
    if len(shops) > 1 and (out or plot or initial):
        raise js.InputError(
            "--out, --plot and --initial need a single shop; for a table, use --summary"
        )
    is_table = len(shops) > 1 or runs > 1
    if is_table and (checkpoint or resume):
        raise js.InputError("a checkpoint holds one run on one shop")
    if checkpoint and resume and not checkpoint.exists():
        sources.note(f"{checkpoint} does not exist yet, so the search starts afresh")
    starts = None if initial is None else js.read_schedules(shops[0], initial)
    outputs = _outputs(out or [], plot or [], summary)
    saved = [("--checkpoint", checkpoint)] if checkpoint else []
    sources.check_outputs([*(output[:2] for output in outputs), *saved], files)
    cluster = Cluster(coordinator, num_processes, process_id, detect)
    islands = _islands(devices) or ("all" if cluster else None)
    _import_solvers(islands)
    from jaxsched.cli.solver_options import with_settings

    names = None if objectives is None else [one.strip() for one in objectives.split(",")]
    chosen = with_settings(solver, names, settings) if settings else solver

    def search(shop: js.Instance, is_shown: bool) -> Iterator[js.Result]:
        title = printable(shop.name) if is_table else None
        bar = show_progress(names[0] if names else "makespan", shop.decimals, title)
        with bar if is_shown else contextlib.nullcontext() as callback:
            common: dict[str, Any] = {
                "time_limit": time_limit,
                "generations": generations,
                "target": None if target is None else _target_ticks(target, shop),
                "stall_generations": stall_generations,
                "population_size": population_size,
                "objectives": names,
                "backend": backend,
                "callback": callback,
                "initial": starts,
                "devices": islands,
                "migration_interval": migration_interval,
            }
            if is_table:
                yield from js.solve_runs(shop, chosen, seeds=range(seed, seed + runs), **common)
            else:
                common |= {"resume": resume, "checkpoint_interval": checkpoint_interval}
                yield js.solve(shop, chosen, seed=seed, checkpoint=checkpoint, **common)

    results: list[js.Result] = []
    advice = f"; --resume goes on from {checkpoint}" * bool(checkpoint)
    try:
        with cluster.joined(advice) as reports:
            for shop in shops:
                for result in search(shop, reports and not quiet):
                    results.append(result)
                if any(one.stop_reason == js.StopReason.INTERRUPTED for one in results):
                    raise typer.Exit(INTERRUPTED)
    finally:
        # Whatever ends the runs, those that are done are not lost.
        if results and reports:
            _report(results, runs, is_table, outputs)


def _islands(devices: str | None) -> int | str | None:
    if devices is None or devices == "all":
        return devices
    if not devices.isdecimal() or not 0 < int(devices) <= _MOST_DEVICES:
        raise js.InputError(f"--devices takes all, or 1 to {_MOST_DEVICES}, not {devices!r}")
    return int(devices)


def _outputs(out: list[Path], plot: list[Path], summary: Path | None) -> list[_Output]:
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


def _report(results: list[js.Result], runs: int, is_table: bool, outputs: list[_Output]) -> None:
    """A file that cannot be written costs neither the other files nor the summary."""
    by_shop = [results[first : first + runs] for first in range(0, len(results), runs)]
    with contextlib.ExitStack() as stack:
        stack.callback(print, comparison.as_text(by_shop) if is_table else results[0])
        for _, path, write in reversed(outputs):
            stack.callback(write, by_shop, path)


def _target_ticks(target: float, shop: js.Instance) -> int:
    exact = Decimal(str(real_number("--target", target, 0)))
    return min(to_ticks(exact, shop.decimals), INVALID)


def _import_solvers(islands: int | str | None) -> None:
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
