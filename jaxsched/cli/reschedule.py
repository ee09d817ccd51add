"""The `reschedule` command."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

import jaxsched as js
from jaxsched.cli import searching, sources
from jaxsched.cli.exit_codes import INTERRUPTED
from jaxsched_instances.grids.times import Times
from jaxsched_instances.ticks import MAX_TICKS, ticks_text, to_ticks


def reschedule(
    source: sources.Source,
    plan: Annotated[Path, typer.Argument(help="The old plan: a .json, .csv or .xlsx result.")],
    now: Annotated[
        str, typer.Option(metavar="TIME", help="What has started before this stays where it is.")
    ],
    schedule: Annotated[int | None, typer.Option(help="Which one of a front, from 1.")] = None,
    solver: searching.Solver = None,
    time_limit: searching.TimeLimit = None,
    generations: searching.Generations = None,
    stall_generations: searching.StallGenerations = None,
    population_size: searching.PopulationSize = None,
    objectives: searching.Objectives = None,
    settings: searching.Settings = None,
    seed: searching.Seed = 0,
    backend: searching.Backend = "auto",
    out: searching.Out = None,
    plot: searching.Plot = None,
    format: sources.Format = None,
    name: sources.Name = None,
    columns: sources.Columns = None,
    encoding: sources.Encoding = None,
    decimal: sources.Decimal = None,
    cannot_run: sources.CannotRun = None,
    companions: sources.Companions = None,
    quiet: searching.Quiet = False,
) -> None:
    """Plan anew what has not started yet. The shop may have new jobs and new downtime."""
    from jaxsched.cli.progress_bar import show_progress

    reading = sources.reading_of(format, name, columns, encoding, decimal, cannot_run, companions)
    shop = sources.open_shop(source, reading)
    ticks, outputs = _ticks(now, shop, reading.unit), searching.outputs(out or [], plot or [], None)
    sources.check_outputs([output[:2] for output in outputs], [source, *(companions or ())])
    searching.import_solvers(None)
    from jaxsched.cli.solver_options import with_settings

    names = searching.objective_names(objectives)
    with contextlib.nullcontext() if quiet else show_progress(shop, False) as callback:
        result = js.reschedule(
            shop,
            sources.readable(plan),
            with_settings(solver, names, settings) if settings else solver,
            now=ticks,
            schedule=schedule,
            time_limit=time_limit,
            generations=generations,
            stall_generations=stall_generations,
            population_size=population_size,
            objectives=names,
            seed=seed,
            backend=backend,
            callback=callback,
        )
    searching.report([result], 1, False, outputs)
    if result.stop_reason == js.StopReason.INTERRUPTED:
        raise typer.Exit(INTERRUPTED)


def _ticks(now: str, shop: js.Instance, unit: str) -> int:
    """Rounded up to a tick, which changes neither what has started nor what may start."""
    try:
        time = (times := Times([now], None, None)).parse(now)
    except js.InputError as error:
        raise js.InputError(f"--now: {error}") from None
    if times.unit not in ("", unit) and (unit or ":" not in now):
        raise js.InputError(f"--now takes a number in the durations' own unit, not {now!r}")
    if not 0 <= (ticks := -to_ticks(-time, shop.decimals)) <= MAX_TICKS or time < 0:
        raise js.InputError(f"--now must be from 0 to {ticks_text(MAX_TICKS, shop.decimals)}")
    return ticks
