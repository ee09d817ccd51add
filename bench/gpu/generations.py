"""One generation of a solver, compiled for an H100."""

import dataclasses
from typing import Any
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np

import jaxsched as js
from bench.gpu import h100
from jaxsched_kernels.model.problem import as_problem, host_problem
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.base.solver import Resources
from jaxsched_solvers.registry import SOLVERS

_RESIDENT_WALKERS = 132 * 16


def traced_generation(name: str, shop: js.Instance, size: int, backend: Backend) -> h100.Compiled:
    """Returns the one program of a paper's solver."""
    solver = dataclasses.replace(SOLVERS[name](), population_size=size).resolve_defaults(shop)
    context = Context(as_problem(shop), solver.default_objectives, backend)
    fixed = solver, jax.random.PRNGKey(0), context
    state = jax.eval_shape(type(solver).init, *fixed)
    return h100.compile_program(type(solver).step, (*fixed, state, jnp.int32(1)))


def host_generation(name: str, shop: js.Instance) -> tuple[int, list[h100.Compiled]]:
    """Returns a default solver's walkers on that card, and each program that a generation calls.

    The generation is one in which all walks end, so it calls all that there is.
    """
    context = Context(host_problem(shop), SOLVERS[name].default_objectives, "warp")
    on_card = Resources(10, 2, context.goals, "warp", True, _RESIDENT_WALKERS)
    solver: Any = SOLVERS[name]().resolve_defaults(shop, on_card)
    shortest = {"steps": 1} | ({"patience": 1} if name == "memetic" else {})
    host = HostContext(context, jax.devices()[0])
    search = dataclasses.replace(solver, **shortest).search_on(host)
    random = np.random.default_rng(0)
    state = search.start(random)
    with mock.patch.object(host, "run", wraps=host.run) as run:
        search.step(random, state, 1)

    def compiled(function: Any, *arguments: Any, **static: Any) -> h100.Compiled:
        given = jax.tree.map(jnp.asarray, (context, *arguments))
        return h100.compile_program(lambda *traced: function(*traced, **static), given)

    programs = [compiled(*call.args, **call.kwargs) for call in run.call_args_list]
    return solver.tabu_walkers(shop, on_card), programs
