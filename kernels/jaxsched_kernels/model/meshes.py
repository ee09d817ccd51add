"""Lets public functions take arrays on a mesh with explicit axes, as `jax.make_mesh` gives.

On such a mesh JAX refuses every gather and sort that does not say how its result is to be split.
The kernels do not say, and so the compiler is left to decide within them.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec

from jaxsched_instances.model.instance import Instance

Arguments = ParamSpec("Arguments")
T = TypeVar("T")


def on_any_mesh(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Wraps a function. Its results are split as its arguments' rows are, where theirs divide."""

    @functools.wraps(function)
    def wrapped(*args: Arguments.args, **kwargs: Arguments.kwargs) -> T:
        leaves, structure = jax.tree.flatten((args, kwargs), is_leaf=_is_instance)
        places = [at for at, leaf in enumerate(leaves) if _is_on_explicit_mesh(leaf)]
        if not places:
            return function(*args, **kwargs)

        def of_arrays(*arrays: Any) -> T:
            given = dict(zip(places, arrays, strict=True))
            args, kwargs = jax.tree.unflatten(
                structure, [given.get(*pair) for pair in enumerate(leaves)]
            )
            return function(*args, **kwargs)

        return _with_automatic_axes(of_arrays, [leaves[at] for at in places])

    return wrapped


def _is_instance(node: Any) -> bool:
    """To flatten an `Instance` would be to turn it into a `Problem`."""
    return isinstance(node, Instance)


def _is_on_explicit_mesh(leaf: Any) -> bool:
    if isinstance(leaf, jax.core.Tracer):
        return bool(jax.typeof(leaf).sharding.mesh.explicit_axes)
    sharding = leaf.sharding if isinstance(leaf, jax.Array) else None
    return isinstance(sharding, NamedSharding) and bool(sharding.mesh.explicit_axes)


def _with_automatic_axes(function: Callable[..., T], arrays: list[Any]) -> T:
    shardings = [
        jax.typeof(array).sharding if isinstance(array, jax.core.Tracer) else array.sharding
        for array in arrays
    ]
    mesh = shardings[0].mesh
    row_axes = next((split.spec[0] for split in shardings if len(split.spec) and split.spec[0]), ())
    shards = math.prod(mesh.shape[axis] for axis in np.atleast_1d(row_axes))

    def sharding_of(result: Any) -> NamedSharding:
        divides = row_axes and result.ndim and len(result) % shards == 0
        return NamedSharding(mesh, PartitionSpec(row_axes) if divides else PartitionSpec())

    unsplit = [jax.ShapeDtypeStruct(array.shape, array.dtype) for array in arrays]
    with jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), ())):
        wanted = jax.tree.map(sharding_of, jax.eval_shape(function, *unsplit))
    automatic = jax.sharding.auto_axes(function, axes=mesh.explicit_axes, out_sharding=wanted)
    results: T = automatic(*arrays)
    return results
