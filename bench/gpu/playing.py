"""Lets the interpreter play the GPU: it takes the launches that `warp.calls` would give a card."""

import collections
import contextlib
import functools
import struct
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import jax
import numpy as np

from bench.gpu import ptx
from bench.gpu.interpreter import OFFSET_BITS, Block
from bench.gpu.memory import Buffer, Fault, rubbish

Edit = Callable[[ptx.Program], ptx.Program]


@contextlib.contextmanager
def interpreted(edit: Edit | None = None) -> Iterator[collections.Counter[str]]:
    """Within it, the functions of `warp.calls` run their sm_90 PTX, perhaps after an `edit`.

    Yields:
        What `Block` counts, summed over all launches.

    Raises:
        Fault: At its end, if there was one. JAX would hide it.
    """
    from jaxsched_kernels.warp import calls

    counts: collections.Counter[str] = collections.Counter()
    faults: list[Fault] = []

    def launch(what: Any, *operands: jax.Array) -> Any:
        program = ptx.parse(ptx.compile_kernel(what.kernel, what.block))
        outputs = [*_outputs(what)]

        def run(*arrays: Any) -> list[Any]:
            try:
                _run(edit(program) if edit else program, what, [*arrays], outputs, counts)
            except Fault as fault:
                faults.append(fault)
            return outputs

        return jax.pure_callback(run, outputs, *operands)

    with mock.patch.object(calls, "launch", launch):
        yield counts
        jax.effects_barrier()
    if faults:
        raise faults[0]


def _outputs(what: Any) -> Iterator[Any]:
    import warp as wp

    arguments = what.kernel.adj.args[-len(what.outputs) :]
    for argument, shape in zip(arguments, what.outputs, strict=True):
        kind = argument.type.dtype
        if kind is wp.vec4i:
            yield rubbish((*shape, 4), np.int32)
        else:
            yield rubbish(shape, wp.dtype_to_numpy(kind))


def _run(
    program: ptx.Program,
    what: Any,
    inputs: list[Any],
    outputs: list[Any],
    counts: collections.Counter[str],
) -> None:
    arguments = what.kernel.adj.args[len(what.settings) :]
    arrays = [*map(np.ascontiguousarray, inputs), *outputs]
    # As Warp lays them out: the launch's bounds, and then each argument.
    parameters = [struct.pack("i4xQQ", what.threads, what.threads, 1)]
    parameters += map(functools.partial(struct.pack, "i"), what.settings)
    buffers = []
    for number, (argument, array) in enumerate(zip(arguments, arrays, strict=True), 1):
        axes = argument.type.ndim
        shape, strides = ([*own[:axes], 0, 0, 0][:4] for own in (array.shape, array.strides))
        parameters.append(struct.pack("QQ8iQ", number << OFFSET_BITS, 0, *shape, *strides, axes))
        buffers.append(Buffer(argument.label, array, is_writable=number > len(inputs)))
    blocks = -(-what.threads // what.block)
    for number in range(blocks):
        Block(program, parameters, buffers, (number, blocks, what.block), counts).run()
