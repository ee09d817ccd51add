"""Runs a kernel on each device's own rows of a sharded population, with no communication.

XLA's partitioner cannot see that the rows of a twin or of a tiled loop are independent, and would
gather them all on every device. `shard_map` tells it so.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.sharding import NamedSharding, PartitionSpec

from jaxsched_kernels.execution.backend_names import check_backend
from jaxsched_kernels.execution.backends import run, usual_promotion
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem

T = TypeVar("T")


def run_rows(
    kernel: Callable[..., T], backend: str, problem: Problem, population: Population, **static: Any
) -> T:
    """As `backends.run`, for a kernel whose results all have a row for each individual."""
    if check_backend(backend) == "cpu" and jax.default_backend() != "cpu":
        return run(kernel, backend, problem, population, **static)
    with usual_promotion():
        return by_rows(kernel, problem, population, backend=backend, **static)


def by_rows(kernel: Callable[..., T], shared: Any, rows: Any, **static: Any) -> T:
    """`kernel(shared, rows, **static)`, split as the first array in `rows` is."""
    mesh, axes = _layout(jax.tree.leaves(rows)[0])
    if mesh is None:
        return kernel(shared, rows, **static)
    results: T = _by_shard(kernel, mesh, axes, tuple(static.items()), shared, rows)
    return results


def _layout(rows: Any) -> tuple[Any, tuple[str, ...]]:
    """The mesh that `rows` lie on, if it has several devices, and the axes that split them."""
    is_traced = isinstance(rows, jax.core.Tracer)
    sharding = jax.typeof(rows).sharding if is_traced else getattr(rows, "sharding", None)
    if not isinstance(sharding, NamedSharding):
        return None, ()
    mesh: Any = sharding.mesh
    if mesh.empty or mesh.size == 1 or mesh.manual_axes:
        return None, ()
    first = next(iter(sharding.spec), None)
    axes = (first,) if isinstance(first, str) else tuple(first or ())
    # A tracer does not show what the automatic axes split. Splitting further costs nothing.
    return mesh, axes + tuple(mesh.auto_axes) * is_traced


@functools.partial(jax.jit, static_argnums=(0, 1, 2, 3))
def _by_shard(
    kernel: Callable[..., Any],
    mesh: Any,
    axes: tuple[str, ...],
    settings: tuple[tuple[str, Any], ...],
    shared: Any,
    rows: Any,
) -> Any:
    count = len(jax.tree.leaves(rows)[0])
    split = PartitionSpec(axes or None)
    own = jax.shard_map(
        functools.partial(kernel, **dict(settings)),
        mesh=mesh,
        in_specs=(PartitionSpec(), split),
        out_specs=split,
        check_vma=False,
    )
    if mesh.are_all_axes_explicit:
        rows = jax.reshard(rows, NamedSharding(mesh, split))
    if not (extra := -count % math.prod(mesh.shape[axis] for axis in axes)):
        return own(shared, rows)
    padded = jax.tree.map(lambda field: jnp.concatenate([field, field[:1].repeat(extra, 0)]), rows)
    return jax.tree.map(lambda field: field[:count], own(shared, padded))
