"""How the product grows: a generation's overhead, scaling, memory, start-up and reading."""

import functools
import io
from collections.abc import Callable, Iterator
from typing import Annotated

import jax
import numpy as np
import typer

import jaxsched as js
from bench import measure, shops
from jaxsched_instances.io.writers import encode_shop
from jaxsched_instances.validation import one_of
from jaxsched_kernels.xla.builders import BUILDERS

_PARTS = ("generation", "scaling", "memory", "startup", "reading")
_INSTANCES = ("mk10", "ta41")
_SIZE = 4096
_HOW = [*((builder, "cpu") for builder in BUILDERS), ("semi_active", "xla")]


def main(
    part: Annotated[list[str] | None, typer.Option(help=f"Default: {', '.join(_PARTS)}.")] = None,
    rounds: Annotated[int, typer.Option(min=1, help="Turns for each contender.")] = 9,
) -> None:
    """The cost of a generation, growth with size, peak memory and start-up time."""
    measure.print_machine()
    tables = {
        "generation": (
            f"One ega generation of {_SIZE:,}, through `solve`, over `evaluate` of as many.",
            ["Instance", "Ratio"],
            _generation(rounds),
        ),
        "scaling": (
            "Time for ten times as much, over the time for the instance as it is.",
            ["Instance", "Builder", "Backend", "From", "Individuals", "Jobs", "Job lengths"],
            _scaling(rounds),
        ),
        "memory": (
            "Peak memory of `evaluate` for 1,000,000 on mk10, beyond the population itself.",
            ["Builder", "Backend", "MB"],
            _memory(),
        ),
        "reading": (
            "Reading a shop of 100,000 operations, beside one of 10,000.",
            ["Format", "Seconds", "Ratio"],
            _reading(rounds),
        ),
        "startup": ("Wall time, caches warm.", ["Command", "Seconds"], _startup(rounds)),
    }
    for name in part or _PARTS:
        measure.print_table(*tables[one_of("part", name, tables)])


def _evaluator(shop: js.Instance, size: int, *how: str) -> Callable[[], js.Scores]:
    population = js.random_population(jax.random.key(0), shop, size)
    return functools.partial(js.evaluate, shop, population, *how)


def _generation(rounds: int) -> Iterator[list[str]]:
    for shop in map(shops.find, _INSTANCES):
        evaluate, generation, evaluation = _evaluator(shop, _SIZE), [], []
        for seed in range(rounds):
            result = js.solve(shop, "ega", population_size=_SIZE, generations=20, seed=seed)
            generation.append(np.diff(result.history.seconds).mean())
            evaluation.append(measure.race({"": evaluate}, 3)[""].mean())
        yield [shop.name, measure.ratio(np.array(generation), np.array(evaluation))]


def _scaling(rounds: int) -> Iterator[list[str]]:
    for shop in map(shops.find, _INSTANCES):
        jobs = shop.to_jobs()
        wider = js.Instance.from_jobs(10 * jobs, shop.num_machines)
        longer = js.Instance.from_jobs([10 * job for job in jobs], shop.num_machines)
        for how in _HOW:
            size = _SIZE if how[0] in ("semi_active", "insertion") else _SIZE // 8
            cases = [(shop, size), (shop, 10 * size), (wider, size), (longer, size)]
            calls = {index: _evaluator(*case, *how) for index, case in enumerate(cases)}
            base, *grown = measure.race(calls, rounds).values()
            yield [shop.name, *how, f"{size:,}", *(measure.ratio(times, base) for times in grown)]


_MEMORY_PROGRAM = """
import sys, jax, jaxsched as js
from bench import peak_memory, shops
shop = shops.find("mk10")
population = js.random_population(jax.random.key(0), shop, 1_000_000)
jax.block_until_ready(js.evaluate(shop, population, *sys.argv[1:]))
print((peak_memory.peak_bytes() - population.sequence.nbytes - population.choice.nbytes) // 10**6)
"""


def _memory() -> Iterator[list[str]]:
    """A whole fresh process each, so Python, JAX and the compilers count too."""
    for how in _HOW:
        yield [*how, measure.python("-c", _MEMORY_PROGRAM, *how).strip()]


def _reading(rounds: int) -> Iterator[list[str]]:
    for format in ("classic", "fjs", "json", "csv", "matrix", "xlsx"):
        options = 1 if format == "classic" else (1, 3)
        made = (js.random_shop(jobs, 20, options=options) for jobs in (500, 5000))
        calls = {
            index: functools.partial(_read, encode_shop(shop, format)[0])
            for index, shop in enumerate(made)
        }
        small, large = measure.race(calls, rounds).values()
        yield [format, f"{np.median(large):.2f}", measure.ratio(large, small)]


def _read(content: bytes) -> None:
    js.read(io.BytesIO(content))


def _startup(rounds: int) -> Iterator[list[str]]:
    commands = {
        'python -c "import jax, numba"': ["-c", "import jax, numba"],
        **{
            f"jaxsched {command}": ["-m", "jaxsched", *command.split()]
            for command in ("solve ft06 --solver ega --generations 1", "info ft06", "--help")
        },
    }
    calls = {
        name: functools.partial(measure.python, *command) for name, command in commands.items()
    }
    for name, seconds in measure.race(calls, rounds).items():
        yield [f"`{name}`", f"{np.median(seconds):.2f}"]
