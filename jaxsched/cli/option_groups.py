"""Options that are declared once, as a dataclass, and shown under its heading in every command."""

import collections
import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any, get_args

from typer.core import TyperCommand


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Lets a command take a dataclass with a `heading` in place of the options in its fields."""
    parameters = inspect.signature(command).parameters
    groups = {
        name: one.annotation
        for name, one in parameters.items()
        if hasattr(one.annotation, "heading")
    }

    @functools.wraps(command)
    def collect(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(*(given.pop(field.name) for field in dataclasses.fields(group)))
        command(**given)

    expanded = [
        option.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, one in parameters.items()
        for option in (_options_of(groups[name]) if name in groups else [one])
    ]
    vars(collect)["__signature__"] = inspect.Signature(expanded)
    collect.__annotations__ = {option.name: option.annotation for option in expanded}
    return collect


def _options_of(group: Any) -> Iterator[inspect.Parameter]:
    for option in inspect.signature(group).parameters.values():
        get_args(option.annotation)[1].rich_help_panel = group.heading
        yield option


def help_sections(command: Any, context: Any) -> dict[str, list[tuple[str, str]]]:
    """Returns the command's arguments and options with their help texts, by heading."""
    sections = collections.defaultdict(list)
    for parameter in command.get_params(context):
        usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
        sections[getattr(parameter, "rich_help_panel", None) or usual].append(
            parameter.get_help_record(context)
        )
    return sections


class GroupedCommand(TyperCommand):
    """Prints those headings in plain text. Typer's own need Rich, which takes long to import."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, rows in help_sections(self, ctx).items():
            with formatter.section(heading):
                formatter.write_dl(rows)
