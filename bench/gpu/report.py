"""Compiles for an H100 on a machine that has none, and reports what the compilers made."""

import dataclasses
import functools
import importlib.util
import re
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import jax
import jax.numpy as jnp
import numpy as np
import typer

import jaxsched as js
from bench import measure, shops
from bench.baselines import naive_scan
from bench.gpu import h100, registers
from bench.gpu.programs import count_bytes, count_launches
from jaxsched_instances.validation import one_of
from jaxsched_kernels.model.problem import as_problem
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.xla.builders import BUILDERS
from jaxsched_kernels.xla.constrained import CONSTRAINED_BUILDERS
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.host_solver import HostSolver
from jaxsched_solvers.registry import SOLVERS

_PARTS = "builders", "registers", "solvers"
_BACKENDS: tuple[Backend, ...] = "xla", "warp"
_CARDS = 16e9, 80e9
# JAX takes this share of a card unless it is told otherwise.
_USABLE = 0.75
# The second compilation, which gives the memory's slope, is for this many times the individuals.
_LARGER = 8
# Each walker has a whole search to itself, so fewer of them fill a device.
_INDIVIDUALS_PER_WALKER = 16
# A GPU reads memory in sectors of this many words.
_SECTOR_WORDS = 8
_TO_HOST = re.compile(r"\b(infeed|outfeed|send|recv)\(|custom_call_target=\S*(callback|Host)")


def main(
    instance: Annotated[list[str] | None, typer.Option(help="Default: mk10 and ta41.")] = None,
    size: Annotated[int, typer.Option(min=32, help="Individuals; walks get 1/16.")] = 65536,
    part: Annotated[list[str] | None, typer.Option(help=f"Default: {', '.join(_PARTS)}.")] = None,
    solver: Annotated[
        list[str] | None, typer.Option(help="Default: all, on the first instance.")
    ] = None,
) -> None:
    """Launches, bytes, registers and memory on an H100. Needs no GPU, and times nothing."""
    if importlib.util.find_spec("jax_cuda12_plugin") is None:
        raise js.InputError("this needs XLA's GPU compiler: run `make gpu-report`")
    parts = [one_of("part", name, _PARTS) for name in part or _PARTS]
    # The default solvers are loops on the host, and no single program.
    traced = [name for name, kind in SOLVERS.items() if not issubclass(kind, HostSolver)]
    solvers = [one_of("solver", name, traced) for name in solver or traced]
    jax.config.update("jax_platforms", "cpu")
    measure.print_machine()
    found = [*map(shops.find, instance or ["mk10", "ta41"])]
    for shop in found if "builders" in parts else ():
        header = "Call|Builder|Backend|Launches|Open loops|Bytes/operation|Estimate, million/s|MB"
        title = f"{shop.name}, {size:,} individuals. The estimate is what the memory would allow."
        measure.print_table(title, header.split("|"), _builder_rows(shop, size))
    if "registers" in parts:
        title = "Warp's kernels: registers / bytes of local memory / bytes spilled."
        cards = [f"sm_{number}" for number in registers.ARCHITECTURES]
        measure.print_table(title, ["Kernel", *cards], registers.rows())
    if "solvers" in parts:
        header = "Solver|Backend|Individuals|Launches|Open loops|To host|MB|16 GB|80 GB"
        rows = (_solver_row(name, found[0], size, on) for name in solvers for on in _BACKENDS)
        measure.print_table(f"One generation on {found[0].name}.", header.split("|"), rows)


def _builder_rows(shop: js.Instance, size: int) -> Iterator[list[object]]:
    yield ["naive scan", "semi_active", "xla", *_traffic(naive_scan.evaluate, shop, size)]
    for builder in BUILDERS:
        for backend in _BACKENDS:
            call = functools.partial(js.evaluate, builder=builder, backend=backend)
            yield ["evaluate", builder, backend, *_traffic(call, shop, size)]
    for builder in CONSTRAINED_BUILDERS:
        call = functools.partial(js.evaluate, builder=builder, backend="xla")
        yield ["with constraints", builder, "xla", *_traffic(call, _constrained(shop), size)]
    walks = functools.partial(js.tabu_search, jax.random.PRNGKey(0), steps=1, backend="xla")
    launches, open_loops, *_, megabytes = _traffic(walks, shop, size // _INDIVIDUALS_PER_WALKER)
    yield ["tabu walks of 1/16", "insertion", "xla", launches, open_loops, "", "", megabytes]
    cases = [("dls", builder, backend) for builder in BUILDERS for backend in _BACKENDS]
    for case in (*cases, ("reassign", "insertion", "warp")):
        settings: dict[str, Any] = dict(
            zip(("neighborhood", "builder", "backend"), case, strict=True)
        )
        around = functools.partial(js.neighbors, **settings)
        launches, open_loops, *_, megabytes = _traffic(
            around, shop, size // _INDIVIDUALS_PER_WALKER
        )
        yield [f"{case[0]} neighbours of 1/16", *case[1:], launches, open_loops, "", "", megabytes]


def _constrained(shop: js.Instance) -> js.Instance:
    """The same shop with release dates, setups between four families, and one stop a machine."""
    jobs = np.arange(shop.num_jobs)
    return shop.with_constraints(
        release_dates=jobs,
        families=jobs % 4,
        setups=5 - 5 * np.eye(4, dtype=int),
        downtime=[(machine, 100, 120) for machine in range(shop.num_machines)],
    )


def _traffic(call: Callable[..., Any], shop: js.Instance, size: int) -> list[object]:
    """Returns launches, open loops, bytes for each operation, the estimated rate and the memory."""
    problem = as_problem(shop)
    genes: Any = jax.ShapeDtypeStruct((size, shop.num_operations), jnp.int32)
    compiled = h100.compile_program(call, (problem, js.Population(genes, genes)))
    # A search for a gap asks for `max_gaps` words, of which only the slots in use differ.
    search = {4 * size * problem.max_gaps: 4 * size * _words_in_use(shop)}
    moved = count_bytes(compiled.text, lambda asked: min(asked, search.get(asked, asked))) / size
    return [
        *(f"{count:,}" for count in count_launches(compiled.text)),
        f"{moved / shop.num_operations:,.0f}",
        f"{_two_digits(h100.BYTES_A_SECOND / moved / 1e6):g}",
        f"{compiled.total_bytes / 1e6:,.0f}",
    ]


def _words_in_use(shop: js.Instance) -> float:
    """The mean number of words in the sectors that hold a machine's gaps, for random choices."""
    population = js.random_population(jax.random.key(0), shop, 64)
    machines = np.asarray(js.decode(shop, population, "semi_active", "xla").machine)
    # A machine's n-th operation finds n slots, which on average reach into one more sector.
    slots = np.mean([(np.bincount(row)[row] + 1) / 2 for row in machines])
    return float(slots + _SECTOR_WORDS - 1)


def _solver_row(name: str, shop: js.Instance, size: int, backend: Backend) -> list[object]:
    usual, larger = (_generation(name, shop, n, backend) for n in (size, _LARGER * size))
    slope = (larger.total_bytes - usual.total_bytes) / ((_LARGER - 1) * size)
    fitting = (size + (_USABLE * card - usual.total_bytes) / slope for card in _CARDS)
    return [
        name,
        backend,
        f"{size:,}",
        *(f"{count:,}" for count in count_launches(usual.text)),
        len(_TO_HOST.findall(usual.text)),
        f"{usual.total_bytes / 1e6:,.0f}",
        *(f"{_two_digits(count):,.0f}" for count in fitting),
    ]


def _generation(name: str, shop: js.Instance, size: int, backend: Backend) -> h100.Compiled:
    solver = dataclasses.replace(SOLVERS[name](), population_size=size).resolve_defaults(shop)
    context = Context(as_problem(shop), solver.default_objectives, backend)
    fixed = solver, jax.random.PRNGKey(0), context
    state = jax.eval_shape(type(solver).init, *fixed)
    return h100.compile_program(type(solver).step, (*fixed, state, jnp.int32(1)))


def _two_digits(number: float) -> float:
    return float(f"{number:.2g}")
