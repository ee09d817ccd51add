"""Compiles for an H100 on a machine that has none, and reports what the compiler made."""

import functools
import importlib.util
import time
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import jax
import jax.numpy as jnp
import typer
from jax.experimental import topologies

import jaxsched as js
from bench import measure, shops
from bench.baselines import naive_scan
from bench.launches import count_launches
from jaxsched_kernels.builders import BUILDERS
from jaxsched_kernels.problem import as_problem
from jaxsched_solvers.solver import Context

# NVIDIA's published figures for the H100 SXM, under the names of XLA's GpuDeviceInfoProto.
_H100 = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 227 * 1024,
    "shared_memory_per_core": 228 * 1024,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "l2_cache_size": 50 * 2**20,
    "device_memory_size": 84_942_979_072,
    "memory_bandwidth": 3_352_320_000_000,
    "cuda_compute_capability": "{ major: 9 }",
}


def main(
    instance: Annotated[list[str] | None, typer.Option(help="Default: mk10 and ta41.")] = None,
    size: Annotated[int, typer.Option(min=1, help="Individuals.")] = 65536,
) -> None:
    """Kernel launches, memory and compile time for an H100. Needs no GPU, and times nothing."""
    if importlib.util.find_spec("jax_cuda12_plugin") is None:
        raise js.InputError("this needs XLA's GPU compiler: run `make gpu-report`")
    jax.config.update("jax_platforms", "cpu")
    measure.print_machine()
    sharding = jax.sharding.SingleDeviceSharding(_compile_only_device())
    measure.print_table(
        f"Compiled for an H100, {size:,} individuals. Launches are over all tiles.",
        ["Instance", "Program", "Launches/operation", "Working MB", "Compile seconds"],
        (
            [shop.name, name, *_report(function, arguments, sharding, shop.num_operations)]
            for shop in map(shops.find, instance or ["mk10", "ta41"])
            for name, function, arguments in _programs(shop, size)
        ),
    )


def _compile_only_device() -> Any:
    fields = " ".join(f"{name}: {value}" for name, value in _H100.items())
    target = (
        f'gpu_device_info {{ {fields} }} platform_name: "CUDA" '
        'dnn_version_info { major: 9 minor: 10 } device_description_str: "NVIDIA H100 80GB HBM3"'
    )
    topology = topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1")
    return topology.devices[0]


def _programs(shop: js.Instance, size: int) -> Iterator[tuple[str, Callable[..., Any], Any]]:
    genes: Any = jax.ShapeDtypeStruct((size, shop.num_operations), jnp.int32)
    arguments = as_problem(shop), js.Population(genes, genes)
    yield "naive scan", naive_scan.evaluate, arguments
    for builder in BUILDERS:
        yield builder, functools.partial(js.evaluate, builder=builder, backend="xla"), arguments
    fixed = (
        js.EGA(population_size=size),
        jax.random.PRNGKey(0),
        Context(arguments[0], ("makespan",), "xla"),
    )
    yield "ega step", js.EGA.step, (*fixed, jax.eval_shape(js.EGA.init, *fixed), jnp.int32(1))


def _report(
    function: Callable[..., Any], arguments: Any, sharding: Any, operations: int
) -> list[str]:
    placed = jax.tree.map(
        lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding),
        jax.eval_shape(lambda leaves: leaves, arguments),
    )
    began = time.perf_counter()
    compiled: Any = jax.jit(function).lower(*placed).compile()
    seconds = time.perf_counter() - began
    launches = count_launches(compiled.as_text())
    note = f" + {launches.open_loops} loop(s) of varying length" if launches.open_loops else ""
    return [
        f"{launches.total / operations:.2f}{note}",
        f"{compiled.memory_analysis().temp_size_in_bytes / 1e6:,.0f}",
        f"{seconds:.1f}",
    ]
