"""The command line. It parses, calls the public API, and prints."""

import contextlib
import importlib
import itertools
import json
import sys
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

import jaxsched as js
from jaxsched import comparison
from jaxsched.output import check_writable, write_atomically
from jaxsched.result_file import review_file
from jaxsched_instances.bundled import BUNDLED_NAMES, is_bundled
from jaxsched_instances.cache import cache_folder
from jaxsched_instances.ticks import INVALID, from_ticks, to_ticks
from jaxsched_instances.validation import real_number, whole_number
from jaxsched_solvers.interrupt import deferred_interrupt

VIOLATIONS, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(
    help="Job-shop and flexible job-shop scheduling.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Source = Annotated[
    str, typer.Argument(metavar="FILE_OR_NAME", help=f"A text file, or one of {BUNDLED_NAMES}.")
]
Format = Annotated[
    str | None, typer.Option(help="The file's layout, classic or fjs. Detected if not given.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxsched {js.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def solve(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="FILE_OR_NAME...", help=f"Text files, or any of {BUNDLED_NAMES}."),
    ],
    solver: Annotated[
        str | None, typer.Option(help="The algorithm; see `jaxsched solvers`.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop after this much search.")
    ] = None,
    generations: Annotated[
        int | None,
        typer.Option(help="Stop after this many. With no other limit, the solver's own number."),
    ] = None,
    target: Annotated[
        float | None, typer.Option(help="Stop once the objective is this low.")
    ] = None,
    stall_generations: Annotated[
        int | None, typer.Option(help="Stop after this many generations without a gain.")
    ] = None,
    population_size: Annotated[
        int | None, typer.Option(help="Individuals per generation; for memetic, in the pool.")
    ] = None,
    objectives: Annotated[
        str | None,
        typer.Option(
            help="What to minimise: makespan, total_workload or max_workload. "
            "Several, with commas, give a Pareto front."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the solver. Repeatable."),
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the random numbers.")] = 0,
    backend: Annotated[str, typer.Option(help="auto, xla or cpu.")] = "auto",
    initial: Annotated[
        Path | None, typer.Option(help="Start from this result file. The result is no worse.")
    ] = None,
    runs: Annotated[int, typer.Option(help="For each shop, with seeds from --seed on.")] = 1,
    summary: Annotated[
        Path | None, typer.Option(help="Write each shop's best, mean and gaps here, as CSV.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write the result here, as JSON.")] = None,
    format: Format = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Search for a good schedule. Ctrl-C ends with the best one so far."""
    from jaxsched.progress_bar import show_progress

    shops = [_open(source, format) for source in sources]
    whole_number("--runs", runs, 1)
    if len(shops) > 1 and (out or initial):
        raise js.InputError("--out and --initial need a single shop; for a table, use --summary")
    starts = None if initial is None else js.read_schedules(shops[0], initial)
    _check_outputs(out, summary, sources)
    _import_solvers()
    from jaxsched.solver_options import with_settings

    names = None if objectives is None else [name.strip() for name in objectives.split(",")]
    is_table = len(shops) > 1 or runs > 1

    def search(shop: js.Instance, run: int) -> js.Result:
        title = f"{shop.name}, seed {seed + run}: " if is_table else ""
        bar = show_progress(names[0] if names else "makespan", shop.decimals, title)
        with contextlib.nullcontext() if quiet else bar as callback:
            return js.solve(
                shop,
                with_settings(solver, names, settings) if settings else solver,
                time_limit=time_limit,
                generations=generations,
                target=None if target is None else _target_ticks(target, shop),
                stall_generations=stall_generations,
                population_size=population_size,
                objectives=names,
                seed=seed + run,
                backend=backend,
                callback=callback,
                initial=starts,
            )

    results: list[js.Result] = []
    try:
        for shop, run in itertools.product(shops, range(runs)):
            results.append(search(shop, run))
            if results[-1].stop_reason == js.StopReason.INTERRUPTED:
                raise typer.Exit(INTERRUPTED)
    finally:
        # Whatever ends the runs, those that are done are not lost.
        if results:
            _report(results, runs, is_table, out, summary)


def _report(
    results: list[js.Result], runs: int, is_table: bool, out: Path | None, summary: Path | None
) -> None:
    by_shop = [results[first : first + runs] for first in range(0, len(results), runs)]
    try:
        if out is not None:
            js.write_result(min(results, key=comparison.first_objective), out)
        if summary is not None:
            write_atomically(summary, comparison.as_csv(by_shop))
    finally:
        print(comparison.as_text(by_shop) if is_table else results[0])


@app.command()
def check(
    source: Source,
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result file.")],
    format: Format = None,
) -> None:
    """Check a result file. Exit 0 if it is feasible, 1 if not, 2 on bad input."""
    shop = _open(source, format)
    violations, schedules = review_file(shop, result)
    if violations:
        print(f"{len(violations)} violation(s):", *violations, sep="\n  ")
        raise typer.Exit(VIOLATIONS)
    for schedule in schedules:
        values = (
            f"{name.replace('_', ' ')} {from_ticks(ticks, shop.decimals)}"
            for name, ticks in schedule.objectives.items()
        )
        print(f"Feasible: {', '.join(values)}")


@app.command()
def info(
    source: Source,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    format: Format = None,
) -> None:
    """Show a shop's size, and a lower bound on its makespan."""
    shop = _open(source, format)
    facts = {
        "name": shop.name,
        "jobs": shop.num_jobs,
        "machines": shop.num_machines,
        "operations": shop.num_operations,
        "flexibility": round(shop.flexibility, 2),
        "numbered_from": shop.numbered_from,
        "lower_bound": from_ticks(js.lower_bound(shop), shop.decimals),
    }
    if as_json:
        print(json.dumps(facts))
        return
    for name, value in facts.items():
        print(f"{name.replace('_', ' ').capitalize():<16}{value}")


@app.command()
def solvers(
    name: Annotated[str | None, typer.Argument(help="List this solver's parameters.")] = None,
) -> None:
    """List the solvers, and when to use each."""
    from jaxsched.solver_options import describe_parameters, describe_solvers

    print(describe_solvers() if name is None else describe_parameters(name))


def _open(source: str, format: str | None) -> js.Instance:
    """A file wins over a bundled shop of the same name."""
    if is_bundled(source) and not Path(source).is_file():
        return js.load(source)
    try:
        return js.read(source, format)
    except js.InputError as error:
        if source.isalnum() and len(source) < 40 and not Path(source).exists():
            raise js.InputError(f"{error}; the bundled shops are {BUNDLED_NAMES}") from None
        raise


def _check_outputs(out: Path | None, summary: Path | None, sources: list[str]) -> None:
    for flag, path in (("--out", out), ("--summary", summary)):
        if path is None:
            continue
        check_writable(path)
        if path.is_file() and any(Path(one).is_file() and path.samefile(one) for one in sources):
            raise js.InputError(f"{path}: {flag} would overwrite the instance")
    if out and summary and out.resolve() == summary.resolve():
        raise js.InputError(f"{out}: --out and --summary name the same file")
    if out and out.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise js.InputError(f"{out}: results are written as JSON; use a name that ends in .json")


def _target_ticks(target: float, shop: js.Instance) -> int:
    exact = Decimal(str(real_number("--target", target, 0)))
    return min(to_ticks(exact, shop.decimals), INVALID)


def _import_solvers() -> None:
    # While JAX is being imported, a KeyboardInterrupt can be swallowed, and the search would start.
    with deferred_interrupt() as interrupted:
        _keep_compiled_programs()
        importlib.import_module("jaxsched.solving")
    if interrupted.is_set():
        raise typer.Exit(INTERRUPTED)


def _keep_compiled_programs() -> None:
    """Turns on JAX's disk cache. That is the application's choice, so the library never does."""
    import jax

    if jax.config.values["jax_compilation_cache_dir"] is None and (folder := cache_folder("xla")):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show must not cost the user a result.
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="jaxsched")
    except js.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
