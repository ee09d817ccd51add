"""How a Warp kernel becomes one call in a program of JAX's."""

import functools
import hashlib
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import warp as wp

from jaxsched_kernels.warp.lanes import WARP_SIZE
from jaxsched_kernels.warp.startup import load_where_used

_tracing = threading.Lock()


def compiled_alone(function: Any, name: str, **options: Any) -> Any:
    """Warp names a kernel's XLA target after the function, and numbers those of one name."""
    function.__name__ = function.__qualname__ = name
    return wp.kernel(function, module="unique", enable_backward=False, grid_stride=False, **options)


class Launch(NamedTuple):
    """A kernel whose arguments are its settings, then its operands, and then what it writes.

    Attributes:
        kernel: One from `compiled_alone`.
        threads: How many in all.
        outputs: The shape of each array that it writes.
        settings: Integers that are known while tracing.
        block: The threads in a block. A small one spreads few rows over a whole card.
    """

    kernel: Any
    threads: int
    outputs: Sequence[tuple[int, ...]]
    settings: tuple[int, ...] = ()
    block: int = WARP_SIZE


def launch(what: Launch, *operands: jax.Array) -> list[jax.Array]:
    """Traces one custom call, and returns all that it writes."""
    load_where_used(what.kernel, what.block)
    names = [argument.label for argument in what.kernel.adj.args[-len(what.outputs) :]]
    shapes = dict(zip(names, what.outputs, strict=True))
    call = _as_jax_function(what.kernel, len(shapes), what.block)
    digest = hashlib.sha256(repr((what.threads, what.settings)).encode()).digest()
    with _tracing:
        # Warp puts a counter into the program, to look up the threads and the settings later. With
        # their hash in its place, all processes trace one program, and JAX's disk cache finds it.
        call.launch_id = int.from_bytes(digest[:7])
        return [*call(*what.settings, *operands, launch_dims=what.threads, output_dims=shapes)]


@functools.cache
def _as_jax_function(kernel: Any, outputs: int, block: int) -> Any:
    by_us = wp.JaxModulePreloadMode.NONE
    return wp.jax_kernel(kernel, outputs, module_preload_mode=by_us, block_dim=block)
