"""Measures the tables of the manual's benchmark pages, on one machine at one commit.

Each run's whole output is kept in `docs/benchmarks/runs`, under its command and its stamp.
`docs/generate.py` puts its tables into the pages.
"""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

import jaxsched as js
from bench import commands, measure
from jaxsched_instances.validation import one_of

FOLDER = commands.HERE / "docs" / "benchmarks" / "runs"
_AT_EQUAL_WALL_TIME = "ft06", "mk01", "la16", "ft10", "mk10", "ta21", "ta61"
RUNS = {
    "unseen": "quality unseen --seeds 1",
    "peer": "quality peer --no-peer",
    "hard": "quality hard --seeds 1 --no-peer",
    "long": "quality long --seeds 1 --no-peer --seconds 60",
    "large": "quality large --seeds 1 --no-peer --seconds 60",
    "bounds": "bounds",
    "tardiness": "quality tardiness --seeds 1 --no-peer --seconds 5",
    "setups": "quality setups --seeds 1 --no-peer --seconds 5",
    "papers": "quality papers --seeds 1 --seconds 2",
    "fronts": "quality fronts --seeds 2 --seconds 3",
    "variants": "variants jit no_wait time_lags flow_shop workers --seconds 5",
    "graphs": "workshops graphs",
    "year": "workshops year",
    "demands": "demands large",
    "replanning": "replanning --plans 3 --seconds 5",
    "waits": "latency waits",
    "wall": "latency peer" + "".join(f" --instance {name}" for name in _AT_EQUAL_WALL_TIME),
    "throughput": "throughput --size 4096 --rounds 9",
    "limits": "limits --part scaling --part memory --part reading --rounds 3",
    "neighbors": "neighbors --size 2048 --builder insertion --builder semi_active --rounds 5",
    "moves": "moves --rounds 5",
    "ranking": "ranking --rounds 5",
    "objectives": "objectives --runs 2 --seconds 5",
    "scenarios": "scenarios --runs 2 --seconds 5 --rounds 5",
    "rules": "rules",
    "card": "card --instance ta41 --instance ta42",
    "scaling": "scaling --part devices --part growth",
    "compiled": "gpu-report --instance mk10 --backend warp",
    "records": "kept-records",
}
# `make benchmarks` installs the GPU compilers there.
_PYTHONS = {"gpu-report": str(commands.HERE / ".venv-gpu-report" / "bin" / "python")}
_PRODUCT = "jaxsched", "solvers", "kernels", "instances"


def main(
    names: Annotated[list[str] | None, typer.Argument(help=f"Of {', '.join(RUNS)}.")] = None,
) -> None:
    """Makes each run that is not from this machine and this code, and updates the pages."""
    chosen = {one_of("run", name, RUNS): RUNS[name] for name in names or RUNS}
    stamp = f"{measure.machine()}; commit {_commit()}"
    if "records" in chosen:
        # These change while the product stays the same.
        (FOLDER / "records.txt").unlink(missing_ok=True)
    measure_missing(chosen, stamp, FOLDER)
    subprocess.run([sys.executable, commands.HERE / "docs" / "generate.py"], check=True)


def measure_missing(runs: Mapping[str, str], stamp: str, folder: Path) -> None:
    """A run is kept only once it has ended, so after an interruption this goes on."""
    folder.mkdir(exist_ok=True)
    for name, arguments in runs.items():
        path, head = folder / f"{name}.txt", f"python -m bench {arguments}\n{stamp}\n"
        if not (path.exists() and path.read_text("utf-8").startswith(head)):
            print(f"{name}: python -m bench {arguments}", flush=True)
            words = arguments.split()
            command = [_PYTHONS.get(words[0], sys.executable), "-m", "bench", *words]
            printed = subprocess.check_output(command, cwd=commands.HERE, text=True)
            path.write_text(head + printed.removeprefix(f"{measure.machine()}\n"), "utf-8")


def _commit() -> str:
    """Returns the last one that changed the product."""

    def git(*arguments: str) -> str:
        command = ["git", *arguments, "--", *_PRODUCT]
        return subprocess.check_output(command, cwd=commands.HERE, text=True).strip()

    if git("status", "--porcelain"):
        raise js.InputError("the product has changes that no commit holds; commit them first")
    return git("log", "-1", "--format=%h")
