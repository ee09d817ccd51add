"""python -m bench COMMAND"""

import sys

import typer

import jaxsched as js
from bench import (
    bounds,
    card,
    compare,
    demands,
    latency,
    limits,
    manual,
    moves,
    neighbors,
    objectives,
    papers,
    quality,
    ranking,
    records,
    replanning,
    rules,
    scaling,
    scenarios,
    throughput,
    tuning,
    variants,
    workshops,
)
from bench.gpu import report

app = typer.Typer(
    help="jaxsched's benchmarks. Run nothing else beside them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("manual")(manual.main)
app.command("bounds")(bounds.main)
app.command("throughput")(throughput.main)
app.command("card")(card.main)
app.command("compare")(compare.main)
app.command("demands")(demands.main)
app.command("latency")(latency.main)
app.command("limits")(limits.main)
app.command("neighbors")(neighbors.main)
app.command("moves")(moves.main)
app.command("objectives")(objectives.main)
app.command("papers")(papers.main)
app.command("quality")(quality.main)
app.command("ranking")(ranking.main)
app.command("records")(records.main)
app.command("kept-records")(records.kept)
app.command("replanning")(replanning.main)
app.command("rules")(rules.main)
app.command("scaling")(scaling.main)
app.command("scenarios")(scenarios.main)
app.command("tune")(tuning.main)
app.command("variants")(variants.main)
app.command("workshops")(workshops.main)
app.command("gpu-report")(report.main)

if __name__ == "__main__":
    try:
        app(prog_name="python -m bench")
    except js.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
