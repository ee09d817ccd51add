"""The time to an answer: the wait round a search, proofs, and CP-SAT at equal wall time."""

from pathlib import Path
from typing import Annotated

import typer

from bench import commands, measure, waits, wall_time
from jaxsched_instances.validation import one_of

_SUITES = "waits", "proofs", "peer"


def main(
    suite: Annotated[str, typer.Argument(help=f"One of {', '.join(_SUITES)}.")] = "waits",
    checkout: Annotated[Path, typer.Option(help="For waits: another checkout.")] = commands.HERE,
    seconds: Annotated[float, typer.Option(min=0, help="For peer: the wall time.")] = 5,
    instance: Annotated[list[str] | None, typer.Option(help="Names or files instead.")] = None,
) -> None:
    """Whole commands, with their start-up."""
    one_of("suite", suite, _SUITES)
    measure.print_machine()
    if suite == "waits":
        waits.report(checkout)
    elif suite == "proofs":
        wall_time.report_proofs(instance)
    else:
        wall_time.report_peer(instance, seconds)
