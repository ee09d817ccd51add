"""Rewrites the parts of the manual that come from the code, or from the benchmarks' runs.

A page marks such a part with `<!-- generated: KIND [NAME] -->` and `<!-- end -->`. A part that only
repeats what `help` gives is marked `<!-- in the site: KIND [NAME] -->`, and is filled in by Sphinx.
"""

import inspect
import re
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

import typer

import jaxsched as js
from jaxsched.cli import app
from jaxsched.cli.option_groups import help_sections
from jaxsched_instances.model.objectives import NAMED_OBJECTIVES, OBJECTIVES
from jaxsched_solvers.base.parameters import describe_parameters
from jaxsched_solvers.registry import SOLVERS

PAGES = [Path(__file__).parents[1] / "README.md", *sorted(Path(__file__).parent.rglob("*.md"))]
RUNS = Path(__file__).parent / "benchmarks" / "runs"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def parameters(name: str) -> str:
    solver = SOLVERS[name]
    rows = [(f"`{key}`", default, meaning) for key, default, meaning in describe_parameters(solver)]
    return f"Pass `js.{solver.__name__}(...)` to `solve`, or use `--set NAME=VALUE`.\n\n" + table(
        ["Parameter", "Default", "Meaning"], rows
    )


def objectives() -> str:
    rows = [(f"`{name}`", row.meaning, row.needs or "") for name, row in NAMED_OBJECTIVES.items()]
    return table(["Objective", "Meaning", "Needs"], rows)


def solvers() -> str:
    def describe(solver: type[js.Solver]) -> list[str]:
        names = solver.possible_objectives
        return [
            f"[`{solver.name}`](../solvers/{solver.name}.md)",
            solver.purpose,
            "Any" if len(names) == len(OBJECTIVES) else ", ".join(f"`{one}`" for one in names),
            "Yes" if len(solver.default_objectives) > 1 else "No",
            "Yes" if solver.supports_time_constraints else "No",
        ]

    header = ["Solver", "Purpose", "Objectives", "Front", "Constraints on time"]
    return table(header, map(describe, SOLVERS.values()))


def options() -> str:
    """A section for each command. Options that an earlier one has shown are only named."""
    parts = []
    first_use = {}
    for name, command in typer.main.get_command(app).commands.items():
        parts.append(f"### {name}\n\n{command.help}\n")
        for heading, rows in help_sections(command, typer.Context(command)).items():
            cells = tuple(_option_row(*row) for row in rows if "--help" not in row[0])
            if cells in first_use:
                parts.append(f"{heading}: as for [{first_use[cells]}](#{first_use[cells]}).\n")
            elif cells:
                first_use[cells] = name
                parts.append(table([heading, "Meaning"], cells))
    return "\n".join(parts)


def _option_row(usage: str, text: str) -> tuple[str, str]:
    # How a type is shown depends on Typer's version.
    usage = re.sub(r" (<.*>|TEXT|INTEGER|FLOAT|PATH)$", "", usage).strip("{}[]")
    return f"`{usage}`", " ".join(text.split())


def api(module: str) -> str:
    owner = js if module == "jaxsched" else js.operators
    directives = []
    for name in sorted(owner.__all__, key=lambda name: (name[0].isupper(), name.lower())):
        value = getattr(owner, name)
        if inspect.isclass(value):
            is_solver = issubclass(value, js.Solver)
            directives.append(f".. autoclass:: {module}.{name}" + ("" if is_solver else MEMBERS))
        elif callable(value):
            directives.append(f".. autofunction:: {module}.{name}")
    return "```{eval-rst}\n" + "\n".join(directives) + "\n```\n"


def measured(*arguments: str) -> str:
    """Joins tables with one header. A place is a run's name and a table's number, as in hard:1.

    `rows=A|B` keeps the rows that have one of those cells, and `without=C|D` drops those columns.
    """
    tables = [_table_at(*place.split(":")) for place in arguments if "=" not in place]
    header, rows = tables[0][0], [row for own in tables for row in own[2:]]
    shown = list(range(len(header)))
    for option, _, listed in (one.partition("=") for one in arguments if "=" in one):
        cells = listed.split("|")
        if option == "rows":
            rows = [row for row in rows if set(row) & set(cells)]
        else:
            shown = sorted(set(shown) - set(map(header.index, cells)))
    if not rows:
        raise ValueError(f"no row is left of {arguments}")
    header, *rows = ([row[column] for column in shown] for row in (header, *rows))
    return table(header, rows)


def _table_at(run: str, number: str) -> list[list[str]]:
    found = re.findall(r"(?:^\|.*\n)+", (RUNS / f"{run}.txt").read_text("utf-8"), re.M)
    lines = found[int(number)].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def stamp(*runs: str) -> str:
    names = dict.fromkeys(runs)
    stamps = ((RUNS / f"{name}.txt").read_text("utf-8").splitlines()[1] for name in names)
    links = ", ".join(f"[{name}](runs/{name}.txt)" for name in names)
    return f"Measured on {'; and on '.join(dict.fromkeys(stamps))}. In full: {links}.\n"


MEMBERS = "\n   :members:"
KINDS = {
    one.__name__: one for one in (parameters, objectives, solvers, options, api, measured, stamp)
}


def regenerate(page: str) -> str:
    """Returns the text of a page, with its generated parts up to date."""

    def fill(match: re.Match[str]) -> str:
        kind, *arguments = shlex.split(match[1])
        if kind == "stamp":
            arguments = re.findall(r"(\w+):\d", " ".join(re.findall("measured (.*?) -->", page)))
        return f"<!-- generated: {match[1]} -->\n\n{KINDS[kind](*arguments)}\n<!-- end -->"

    return re.sub(r"<!-- generated: (.*?) -->.*?<!-- end -->", fill, page, flags=re.DOTALL)


def for_site(page: str) -> str:
    """Returns the text of a page, with the parts that only the site has."""

    def fill(match: re.Match[str]) -> str:
        kind, *arguments = match[1].split()
        return KINDS[kind](*arguments)

    return re.sub(r"<!-- in the site: (.*?) -->", fill, page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(regenerate(path.read_text("utf-8")), "utf-8")
