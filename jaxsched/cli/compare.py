"""The `compare` command."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, ClassVar

import typer
from typer import Option

import jaxsched as js
from jaxsched.charts import PICTURE_SUFFIXES, chart_kind
from jaxsched.cli import searching, sources
from jaxsched.cli.exit_codes import INTERRUPTED
from jaxsched_instances.io.grids.delimited import delimited_bytes
from jaxsched_instances.io.output import write_atomically
from jaxsched_instances.validation import whole_number
from jaxsched_solvers.driver.interrupt import termination_deferred

_MOST_RUNS = 100_000


@dataclasses.dataclass(frozen=True)
class StudyFlags:
    """What to run, and how often."""

    heading: ClassVar = "Study"

    solvers: Annotated[
        list[str] | None,
        Option(
            "--solver",
            metavar="NAME",
            help='Run this solver, or several with commas. "ega elites=2" sets a parameter. '
            "You can repeat this.",
        ),
    ] = None
    objective: Annotated[
        str, Option(help="Minimise this; makespan=1,tardy_jobs=5 is a weighted sum.")
    ] = "makespan"
    runs: Annotated[int, Option(help="Run each pair this often, with seeds from --seed on.")] = 5
    seed: Annotated[int, Option(help="Begin with this seed.")] = 0
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Give each run this much search.")
    ] = None
    evaluations: Annotated[
        int | None, Option(help="Let each run score or visit this many schedules.")
    ] = None
    backend: Annotated[str, Option(help=searching.BACKEND_HELP)] = "auto"


@dataclasses.dataclass(frozen=True)
class StudyOutputFlags:
    """What to write and to show."""

    heading: ClassVar = "Output"

    folder: Annotated[
        Path | None,
        Option(help="Keep each run here as it ends. The same command then repeats none."),
    ] = None
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Write the gaps as .md or .tex, or the runs as .csv. You can repeat this.",
        ),
    ] = None
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the anytime curves as .png, .svg or .pdf.")
    ] = None
    quiet: searching.Quiet = False


def compare(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE_OR_NAME...", help=sources.SOURCE_HELP)
    ],
    *,
    design: StudyFlags,
    output: StudyOutputFlags,
    reading: sources.ReadingFlags,
) -> None:
    """Run solvers on shops with several seeds, and test whether they differ."""
    solvers = [*map(_parse_solver, ",".join(design.solvers or ()).split(","))]
    writers = {path: _writer_for(path) for path in output.out or ()}
    outputs = [("--out", path) for path in writers]
    if output.plot:
        writers[output.plot] = functools.partial(_chart, chart_kind(output.plot, PICTURE_SUFFIXES))
        outputs.append(("--plot", output.plot))
    options = reading.options()
    shops = [sources.open_shop(file, options) for file in files]
    sources.check_outputs(outputs, [*files, *(reading.companions or ())])
    # JAX leaves an accelerator alone only if no solver would use it.
    most_demanding = min(solvers, key=lambda solver: solver.prefers_host)
    searching.set_up_jax(searching.SearchFlags(most_demanding.name, backend=design.backend))
    # Files in different folders may share a name.
    has_names = len({shop.name for shop in shops}) == len(shops) or len({*files}) < len(files)
    with termination_deferred():
        study = js.compare(
            shops if has_names else dict(zip(files, shops, strict=True)),
            solvers,
            seeds=range(
                design.seed, design.seed + whole_number("--runs", design.runs, 1, _MOST_RUNS)
            ),
            time_limit=design.time_limit,
            evaluations=design.evaluations,
            objective=searching.parse_objectives(design.objective),  # type: ignore[arg-type]
            folder=output.folder,
            backend=design.backend,
            progress=not output.quiet,
        )
        print(study)
        if len(solvers) > 1 and study.is_complete:
            print(f"\n{study.tests()}")
        _write_all(study, writers)
    if not study.is_complete:
        raise typer.Exit(INTERRUPTED)


def _parse_solver(text: str) -> "js.Solver":
    from jaxsched.cli.solver_options import with_settings

    if not text.split():
        raise js.InputError(
            "name the solvers, as in --solver memetic,ega; `jaxsched solvers` lists them"
        )
    name, *settings = text.split()
    return with_settings(name, (), settings, "after its name, a solver")


def _writer_for(path: Path) -> Callable[["js.Study"], bytes]:
    match path.suffix.lower():
        case ".md":
            return lambda study: study.to_markdown().encode()
        case ".tex":
            return lambda study: study.to_latex().encode()
        case ".csv":
            return _runs_as_csv
    raise js.InputError(f"{path}: --out writes .md, .tex or .csv; --plot draws the curves")


def _runs_as_csv(study: "js.Study") -> bytes:
    from jaxsched.experiments.study import columns_of

    columns = columns_of(study)
    rows = zip(*columns.values(), strict=True)
    return delimited_bytes([[*columns], *(["" if c is None else c for c in row] for row in rows)])


def _chart(kind: str, study: "js.Study") -> bytes:
    from matplotlib.figure import Figure

    from jaxsched.charts.images import figure_bytes

    def draw() -> Figure:
        figure = Figure((7, 4.2), layout="constrained")
        js.plot_convergence(study, ax=figure.add_subplot())
        return figure

    return figure_bytes(draw, study.solvers, kind)


def _write_all(study: "js.Study", writers: dict[Path, Callable[["js.Study"], bytes]]) -> None:
    """One file that fails costs none of the others."""
    errors = []
    for path, write in writers.items():
        try:
            write_atomically(path, write(study))
        except js.InputError as error:
            errors.append(str(error))
    if errors:
        raise js.InputError(". ".join(errors))
