"""Finds the instances that the benchmarks name."""

import os
import sys
from pathlib import Path

import jaxsched as js
from jaxsched_instances.bundled import is_bundled

_DEFAULT_FOLDER = Path(__file__).parents[2] / "shared" / "benchmarks"


def find(name: str) -> js.Instance:
    """A file, a bundled shop, or `NAME.txt` anywhere under the folder `JAXSCHED_DATA`."""
    if Path(name).is_file():
        return js.read(name)
    if is_bundled(name):
        return js.load(name)
    folder = Path(os.environ.get("JAXSCHED_DATA", _DEFAULT_FOLDER))
    for path in sorted(folder.rglob(f"{name}.txt")):
        return js.read(path)
    if name == "mk10":
        print(f"mk10.txt is not under {folder}: using a random shop of its size", file=sys.stderr)
        return js.random_shop(20, 15, steps=12, options=(1, 5), durations=(5, 19))
    raise js.InputError(f"{name} is no file or bundled shop, and {folder} holds no {name}.txt")
