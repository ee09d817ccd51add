"""The `solve` command."""

import contextlib
import copy
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

import jaxsched as js
from jaxsched.cli import searching, sources
from jaxsched.cli.cluster import Cluster
from jaxsched.cli.exit_codes import INTERRUPTED
from jaxsched_instances.objectives import decimals_of
from jaxsched_instances.ticks import INVALID, to_ticks
from jaxsched_instances.validation import real_number, whole_number

_MOST_DEVICES = 256


def solve(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE_OR_NAME...", help=sources.SOURCE_HELP)
    ],
    solver: searching.Solver = None,
    time_limit: searching.TimeLimit = None,
    generations: searching.Generations = None,
    target: Annotated[
        float | None, typer.Option(help="Stop once the objective is this low.")
    ] = None,
    stall_generations: searching.StallGenerations = None,
    population_size: searching.PopulationSize = None,
    objectives: searching.Objectives = None,
    settings: searching.Settings = None,
    seed: searching.Seed = 0,
    backend: searching.Backend = "auto",
    initial: Annotated[
        Path | None, typer.Option(help="Start from this result file. The result is no worse.")
    ] = None,
    runs: Annotated[int, typer.Option(help="For each shop, with seeds from --seed on.")] = 1,
    summary: Annotated[
        Path | None, typer.Option(help="Write each shop's best, mean and gaps here, as CSV.")
    ] = None,
    out: searching.Out = None,
    plot: searching.Plot = None,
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
    companions: sources.Companions = None,
    quiet: searching.Quiet = False,
) -> None:
    """Search for a good schedule. Ctrl-C ends with the best one so far."""
    from jaxsched.cli.progress_bar import show_progress

    reading = sources.reading_of(format, name, columns, encoding, decimal, cannot_run, companions)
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
    outputs = searching.outputs(out or [], plot or [], summary)
    saved = [("--checkpoint", checkpoint)] if checkpoint else []
    sources.check_outputs(
        [*(output[:2] for output in outputs), *saved], [*files, *(companions or ())]
    )
    cluster = Cluster(coordinator, num_processes, process_id, detect)
    islands = _islands(devices) or ("all" if cluster else None)
    searching.import_solvers(islands)
    from jaxsched.cli.solver_options import with_settings

    names = searching.objective_names(objectives)
    chosen = with_settings(solver, names, settings) if settings else solver

    def search(shop: js.Instance, is_shown: bool) -> Iterator[js.Result]:
        bar, first = show_progress(shop, is_table), names[0] if names else "makespan"
        with bar if is_shown else contextlib.nullcontext() as callback:
            common: dict[str, Any] = {
                "time_limit": time_limit,
                "generations": generations,
                "target": None if target is None else _target_ticks(target, shop, first),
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
            searching.report(results, runs, is_table, outputs)


def _islands(devices: str | None) -> int | str | None:
    if devices is None or devices == "all":
        return devices
    if not devices.isdecimal() or not 0 < int(devices) <= _MOST_DEVICES:
        raise js.InputError(f"--devices takes all, or 1 to {_MOST_DEVICES}, not {devices!r}")
    return int(devices)


def _target_ticks(target: float, shop: js.Instance, objective: str) -> int:
    exact = Decimal(str(real_number("--target", target, 0)))
    return min(to_ticks(exact, decimals_of(shop, objective)), INVALID)
