"""The wall time of a command less its search, as a multiple of importing JAX and Numba."""

import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jaxsched as js
from bench import commands, measure, real_shops

_SHORT = "--time-limit", 0.3
_SHOPS = 20
_IN_ONE_PROCESS = """
import pathlib, pickle, sys, time
import jaxsched as js
for shop in pickle.loads(pathlib.Path(sys.argv[1]).read_bytes()):
    began = time.perf_counter()
    result = js.solve(shop, time_limit=0.3)
    print(time.perf_counter() - began - result.search_seconds)
"""


def report(checkout: Path) -> None:
    """The imports are timed between the cases, so that a slow spell hits both alike."""
    imports = []
    cases = {}
    with tempfile.TemporaryDirectory() as folder:
        for case, waits in _cases(checkout, Path(folder)):
            cases[case] = waits
            imports.append(commands.timed_python("-c", "import jax, numba")[0])
    unit = float(np.median(imports))
    measure.print_table(
        f"Wall time less the search. `import jax, numba` takes {unit:.2f} s "
        f"({min(imports):.2f} to {max(imports):.2f}).",
        ["Case", "Runs", "Median, s", "Median, in imports", "Worst, in imports"],
        (
            [
                case,
                len(own),
                *(f"{x:.2f}" for x in (np.median(own), np.median(own) / unit, max(own) / unit)),
            ]
            for case, own in cases.items()
        ),
    )


def _cases(checkout: Path, folder: Path) -> Iterator[tuple[str, list[float]]]:
    def wait(
        shop: js.Instance, *flags: object, cache: str = "cache", replans: bool = False
    ) -> float:
        variables = commands.environment(checkout, folder / cache)
        return commands.solve(shop, *flags, variables=variables, replans=replans).wait

    plain = js.random_shop(10, 6, seed=1)
    constrained = real_shops.real_shop(10, 6, 6, 2, seed=1)
    yield "The first run on a machine", [wait(plain, *_SHORT)]
    yield "The same, with constraints", [wait(constrained, *_SHORT, cache="another")]
    limits = enumerate((0.1, 1, 0.5, 3, 0.2))
    yield (
        "The same shop, with other time limits and seeds",
        [wait(plain, "--time-limit", limit, "--seed", seed) for seed, limit in limits],
    )
    yield "The first shop with constraints, after one without", [wait(constrained, *_SHORT)]
    yield (
        f"{_SHOPS} shops of 20 to 2,000 operations, one in three with constraints",
        [wait(shop, *_SHORT) for shop in _of_many_sizes(extra_jobs=0)],
    )
    replanned = _of_many_sizes(extra_jobs=1)[::7]
    yield "`reschedule`, at new sizes", [wait(shop, *_SHORT, replans=True) for shop in replanned]
    # The first also pays for the imports.
    (folder / "shops").write_bytes(pickle.dumps([plain, *_of_many_sizes(extra_jobs=2)]))
    variables = commands.environment(checkout, folder / "cache")
    _, printed = commands.timed_python("-c", _IN_ONE_PROCESS, folder / "shops", variables=variables)
    yield "A new size in a running Python process", [*map(float, printed.split()[1:])]


def _of_many_sizes(extra_jobs: int) -> list[js.Instance]:
    """Every other one is flexible."""
    shops = []
    for seed, operations in enumerate(np.geomspace(20, 2000, _SHOPS)):
        machines = 4 + round(16 * seed / (_SHOPS - 1))
        jobs = round(operations / machines) + extra_jobs
        options = 1 + 2 * (seed % 2)
        if seed % 3 == 1:
            shops.append(real_shops.real_shop(jobs, machines, machines, options, seed))
        else:
            shops.append(js.random_shop(jobs, machines, options=(1, options), seed=seed))
    return shops
