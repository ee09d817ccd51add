"""Runs each paper's protocol, and prints our results beside the published ones."""

import importlib
from pathlib import Path
from typing import Annotated

import typer

from bench import measure
from bench.papers.journal import Journal
from jaxsched_instances.validation import one_of

PAPERS = "ega", "hga", "jsfma", "alpine", "dls"


def main(
    solver: Annotated[
        str | None, typer.Argument(help=f"One of {', '.join(PAPERS)}. Default: all.")
    ] = None,
    runs: Annotated[int | None, typer.Option(min=1, help="Default: as in each paper.")] = None,
    instance: Annotated[list[str] | None, typer.Option(help="Only these instances.")] = None,
    journal: Annotated[
        Path, typer.Option(help="Runs are saved here as they end, and are not repeated.")
    ] = Path(".bench/papers.jsonl"),
) -> None:
    """Each solver at its paper's settings, beside the paper's figures."""
    names = PAPERS if solver is None else [one_of("paper", solver, PAPERS)]
    measure.print_machine()
    saved = Journal(journal, runs, instance)
    for name in names:
        importlib.import_module(f"{__name__}.{name}").report(saved)
    saved.check_all_instances_were_used()
