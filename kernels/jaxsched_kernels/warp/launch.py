"""How a Warp kernel becomes one call in a program of JAX's."""

import functools
import hashlib
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import warp as wp

from jaxsched_kernels.runtime import platforms, warp_startup
from jaxsched_kernels.warp.lanes import WARP_SIZE

_tracing = threading.Lock()


def compiled_alone(function: Any, name: str) -> Any:
    """Warp names a kernel's XLA target after the function, and numbers those of one name."""
    function.__name__ = function.__qualname__ = name
    return wp.kernel(function, module="unique", enable_backward=False, grid_stride=False)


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
    names = [argument.label for argument in what.kernel.adj.args[-len(what.outputs) :]]
    shapes = dict(zip(names, what.outputs, strict=True))
    call = _as_jax_function(what.kernel, len(shapes), what.block)
    digest = hashlib.sha256(repr((what.threads, what.settings)).encode()).digest()
    with _tracing:
        _load_where_used(what)
        # Warp puts a counter into the program, to look up the threads and the settings later. With
        # their hash in its place, all processes trace one program, and JAX's disk cache finds it.
        call.launch_id = int.from_bytes(digest[:7])
        return [*call(*what.settings, *operands, launch_dims=what.threads, output_dims=shapes)]


def _load_where_used(what: Launch) -> None:
    """Loads the kernel on the default device, or under a mesh on all of its kind, and on no other.

    Left alone, Warp would start and compile inside XLA's callback. XLA may be capturing a CUDA
    graph then, and an error there is printed on standard output.
    """
    warp_startup.start()
    default = platforms.default_device()
    is_sharded = not jax.sharding.get_abstract_mesh().empty
    for device in jax.local_devices(backend=default.platform) if is_sharded else [default]:
        usable = platforms.device_for("warp", device)
        wp.force_load(wp.device_from_jax(usable), [what.kernel.module], what.block)


@functools.cache
def _as_jax_function(kernel: Any, outputs: int, block: int) -> Any:
    by_us = wp.JaxModulePreloadMode.NONE
    return wp.jax_kernel(kernel, outputs, module_preload_mode=by_us, block_dim=block)
