"""The `reschedule` command."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

import jaxsched as js
from jaxsched.cli import searching, sources
from jaxsched.cli.exit_codes import INTERRUPTED
from jaxsched_instances.io.grids.dates import is_date, parse_date
from jaxsched_instances.io.grids.times import format_of
from jaxsched_instances.io.grids.units import convert
from jaxsched_instances.model.ticks import MAX_TICKS, ticks_text, to_ticks
from jaxsched_solvers.driver.interrupt import termination_deferred


def reschedule(
    source: sources.Source,
    plan: Annotated[Path, typer.Argument(help="Give the old plan as a .json, .csv or .xlsx file.")],
    *,
    now: Annotated[
        str, typer.Option(metavar="TIME", help="Keep what has started before this time or date.")
    ],
    schedule: Annotated[int | None, typer.Option(help="Pick this one of a front, from 1.")] = None,
    search: searching.SearchFlags,
    limits: searching.LimitFlags,
    output: searching.OutputFlags,
    reading: sources.ReadingFlags,
) -> None:
    """Plan anew what has not started yet. Jobs may be new or cancelled, and times actual."""
    from jaxsched.cli.progress_bar import show_progress

    shop, report = sources.read_source(source, reading.options(plan))
    sources.show_cautions(shop.cautions)
    ticks = _parse_now(now, shop, report.layout.date_order)
    outputs = searching.list_outputs(output)
    sources.check_outputs([each[:2] for each in outputs], [source, *(reading.companions or ())])
    searching.set_up_jax(search)
    arguments = searching.search_arguments(shop, search, limits)
    with termination_deferred():
        with contextlib.nullcontext() if output.quiet else show_progress(shop, False) as callback:
            arguments |= {
                "now": ticks,
                "schedule": schedule,
                "seed": search.seed,
                "callback": callback,
            }
            arguments["strict"] = reading.strict
            result = js.reschedule(shop, sources.readable(plan), **arguments)
        searching.report([result], 1, False, outputs)
    if result.stop_reason == js.StopReason.INTERRUPTED:
        raise typer.Exit(INTERRUPTED)
    searching.exit_unless_feasible([result], 1)


def _parse_now(now: str, shop: js.Instance, date_order: str | None) -> int:
    """Rounds `now` up to a tick, which changes neither what has started nor what may start."""
    unit = shop.unit
    try:
        if is_date(now):
            if (ticks := shop.ticks_at(parse_date(now, date_order).moment)) < 0:
                raise js.InputError(f"{now} is before the plan's start")
            return ticks
        if shop.start and ":" in now:
            raise js.InputError(f"expected a date such as 2027-01-04T10:30, not {now!r}")
        time, given = format_of([now]).measure(now)
    except js.InputError as error:
        raise js.InputError(f"--now: {error}") from None
    if given and unit:
        time = convert(time, given, unit)
    elif given and ":" not in now:
        raise js.InputError(f"--now takes a number in the durations' own unit, not {now!r}")
    if not 0 <= (ticks := -to_ticks(-time, shop.decimals)) <= MAX_TICKS or time < 0:
        raise js.InputError(f"--now must be from 0 to {ticks_text(MAX_TICKS, shop.decimals)}")
    return ticks
