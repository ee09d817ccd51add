"""Asks a reader's questions at a terminal, and offers to save the answers."""

import sys
from pathlib import Path
from typing import Any

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.output import write_atomically
from jaxsched_instances.io.readers import read_shop
from jaxsched_instances.io.readers.options import Options
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.names import printable
from jaxsched_instances.validation import collecting_options, options_in


def has_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def read_asking(source: str, data: bytes, options: Options) -> tuple[Instance, Reading]:
    """Reads again after each answer.

    Raises:
        InputError: The question, if it offers no answer or gets none.
    """
    has_answers = False
    while True:
        with collecting_options() as spelled:
            try:
                shop = read_shop(source, data, reading := Reading(options))
                break
            except InputError as error:
                offered = {one: spelled[one] for one in options_in(str(error), spelled)}
                if not (answer := _ask(error, offered)):
                    raise
        options, has_answers = options.answered(answer), True
    target = Path(source).with_suffix(".layout.toml") if has_answers else None
    if target and not target.exists():
        offer = f"Save the answers, to read such files with --layout {target}? [y/N] "
        if _prompt(offer).lower() in ("y", "yes"):
            write_atomically(target, reading.as_layout().encode())
    return shop, reading


def _ask(error: InputError, options: dict[str, tuple[str, Any]]) -> dict[str, Any]:
    """Returns arguments of `read`, or nothing to give up."""
    choices = [(text, *option) for text, option in options.items() if option[0] != "strict"]
    if not choices:
        return {}
    print(printable(str(error)), file=sys.stderr)
    for number, (text, *_) in enumerate(choices, 1):
        print(f"  {number}. {printable(text)}", file=sys.stderr)
    by_number = {str(number): choice for number, choice in enumerate(choices, 1)}
    while (typed := _prompt("Which? Press Enter to stop: ")) not in by_number:
        if not typed:
            return {}
    text, name, value = by_number[typed]
    if name == "columns" and value is None:
        role, _, header = _prompt("ROLE=HEADER: ").partition("=")
        value = {role: header} if header else None
    elif name == "columns":
        asked = {
            r: _prompt(f"The header for the {r}: ") if h == "HEADER" else h
            for r, h in value.items()
        }
        value = {role: header for role, header in asked.items() if header}
    elif value is None:
        value = _prompt(f"{text} ")
    return (
        {name: int(value) if name == "precision" and str(value).isdigit() else value}
        if value
        else {}
    )


def _prompt(text: str) -> str:
    print(printable(text), end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip()
