"""The `simulate` command."""

import dataclasses
import functools
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import jaxsched as js
from jaxsched.charts import PICTURE_SUFFIXES, chart_kind
from jaxsched.cli import program_cache, sources
from jaxsched.cli.uncertainty import LAW_HELP, SPREAD_HELP, draw_durations, with_fine_ticks
from jaxsched.planning.simulation import carry_out, summarize, summary_text
from jaxsched.results.files import complete_schedules, read_stored
from jaxsched_instances.io.output import write_atomically
from jaxsched_instances.validation import whole_number
from jaxsched_kernels.model.pytrees import when_jax_is_imported

_MOST_SCENARIOS = 100_000_000


def simulate(
    source: sources.Source,
    plan: Annotated[Path, typer.Argument(help="Give the plan as a .json, .csv or .xlsx file.")],
    *,
    spread: Annotated[str, Option(metavar="SHARE", help=SPREAD_HELP)],
    law: Annotated[str, Option(help=LAW_HELP)] = "uniform",
    scenarios: Annotated[int, Option(help="Draw this many.")] = 10_000,
    seed: Annotated[
        int, Option(help="Seed the random numbers, so that a run can be repeated.")
    ] = 0,
    schedule: Annotated[int, Option(help="Pick this one of a front, from 1.")] = 1,
    plot: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Draw it as .png, .svg or .pdf. You can repeat this."),
    ] = None,
    reading: sources.ReadingFlags,
) -> None:
    """Show how a plan fares when the durations vary, and each machine keeps its order."""
    kinds = {path: chart_kind(path, PICTURE_SUFFIXES) for path in plot or ()}
    sources.check_outputs([("--plot", path) for path in plot or ()], [source, plan])
    when_jax_is_imported(program_cache.keep_compiled_programs)
    shop = sources.open_shop(source, reading.options(plan))
    name, file = read_stored(shop, sources.readable(plan))
    schedules = complete_schedules(name, file)
    chosen = schedules[whole_number("--schedule", schedule, 1, len(schedules)) - 1]
    shop = with_fine_ticks(file.shop)
    finer = 10 ** (shop.decimals - file.shop.decimals)
    until = None if chosen.actual_until is None else chosen.actual_until * finer
    times = {"start": chosen.start * finer, "end": chosen.end * finer}
    chosen = dataclasses.replace(chosen, **times, shop=shop, actual_until=until)
    count = whole_number("--scenarios", scenarios, 1, _MOST_SCENARIOS)
    draw_batch = functools.partial(draw_durations, shop, spread, law, seed, 1)
    summary = summarize(shop, chosen, count, carry_out(shop, chosen, count, draw_batch))
    if (js.simulate(shop, chosen, shop.durations[None]).completion[0] != chosen.completions).any():
        sources.note(
            "the plan holds waits or actual times that its order does not explain; the simulation "
            "runs all of it from time 0, and starts each operation as soon as it can"
        )
    print(summary_text(summary))
    for path, kind in kinds.items():
        from jaxsched.charts.images import figure_bytes, names_in
        from jaxsched.charts.simulation import simulation_figure

        draw = functools.partial(simulation_figure, summary)
        write_atomically(path, figure_bytes(draw, names_in(shop), kind))
