"""The `doctor` command: what is installed, and whether each backend is right and how fast."""

import importlib.metadata
import os
import platform
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import jaxsched as js
from jaxsched.cli import program_cache, sources
from jaxsched.cli.exit_codes import VIOLATIONS
from jaxsched.results.text_tables import align_columns
from jaxsched.warming import ALL_TWINS
from jaxsched_instances.cache import cache_root
from jaxsched_instances.model.names import count_of, printable
from jaxsched_instances.validation import one_of, whole_number
from jaxsched_kernels.runtime.native.target import processor
from jaxsched_kernels.runtime.resources import usable_cores, usable_memory
from jaxsched_solvers.driver.interrupt import import_whole

_LIBRARIES = "jax", "jaxlib", "numpy", "numba", "llvmlite"
_EXTRAS = {
    "cuda12": "jax-cuda12-plugin",
    "cuda13": "jax-cuda13-plugin",
    "tpu": "libtpu",
    "warp": "warp-lang",
    "exact": "ortools",
}
_VARIABLES = "JAX_PLATFORMS", "XLA_FLAGS", "CUDA_VISIBLE_DEVICES", "NUMBA_DISABLE_JIT"
# A paper's population, and one that fills an accelerator.
_SMALL, _LARGE = 256, 65536


def doctor(
    size: Annotated[
        list[int] | None,
        typer.Option(help="Time so many individuals: 256, and with an accelerator 65,536 too."),
    ] = None,
    builder: Annotated[
        list[str] | None, typer.Option(help="Check this builder, and not all four.")
    ] = None,
) -> None:
    """List devices, versions and the cache; check each backend, and time it."""
    sizes = [whole_number("--size", rows, 1) for rows in size or ()]
    jax = import_whole("jax")
    from jaxsched_kernels.xla.builders import BUILDERS

    builders = [one_of("--builder", name, BUILDERS) for name in builder or BUILDERS]
    program_cache.keep_compiled_programs()
    # First what cannot fail, so that a report of a crash has it.
    _print_facts(_installation())
    try:
        devices = jax.local_devices()
    except RuntimeError as error:
        raise js.InputError(f"JAX could not start its devices: {error}") from None
    _print_facts(("Device", _describe(device)) for device in devices)
    if not _check_backends(builders, sizes):
        raise typer.Exit(VIOLATIONS)


def _print_facts(facts: Iterator[tuple[str, str]]) -> None:
    for label, text in facts:
        print(f"{label:<11}{printable(text)}", flush=True)


def _installation() -> Iterator[tuple[str, str]]:
    from jaxsched_kernels.runtime.native import cache

    yield "jaxsched", f"{js.__version__}, Python {platform.python_version()}, {platform.platform()}"
    yield "Libraries", ", ".join(f"{name} {_version(name)}" for name in _LIBRARIES)
    found = {extra: _version(package) for extra, package in _EXTRAS.items()}
    present = ", ".join(f"{extra} {version}" for extra, version in found.items() if version)
    absent = ", ".join(extra for extra, version in found.items() if not version)
    yield "Extras", f"{present or 'none'}; not installed: {absent or 'none'}"
    cores = count_of(usable_cores(), "usable core")
    yield "Host", f"{processor()[0]}, {cores}, {usable_memory() / 1e9:,.1f} GB"
    twins = sum(cache.read(twin.name) is not None for twin in ALL_TWINS)
    access = "writable" if os.access(cache_root(), os.W_OK) else "not writable"
    yield "Cache", f"{cache_root()}, {access}, {twins} of {len(ALL_TWINS)} CPU kernels"
    yield from (
        ("Variable", f"{name}={os.environ[name]}") for name in _VARIABLES if name in os.environ
    )


def _version(package: str) -> str | None:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


def _describe(device: Any) -> str:
    limit = (device.memory_stats() or {}).get("bytes_limit")
    return f"{device}, {device.device_kind}" + (f", {limit / 1e9:,.1f} GB for JAX" if limit else "")


def _check_backends(builders: list[str], sizes: list[int]) -> bool:
    """Prints a table of rates and any faults, and returns whether there was none."""
    from jaxsched_kernels.functions.building import build_population
    from jaxsched_kernels.model.problem import host_problem
    from jaxsched_kernels.runtime import platforms
    from jaxsched_kernels.runtime.trials import Workload, run_trials

    device = platforms.default_device()
    backends = platforms.backends_beside(device)
    shop = js.random_shop(20, 15, steps=12, options=(1, 5), durations=(0, 19))
    rows = [["Builder", "Individuals", *backends]]
    faults = []
    for builder in builders:
        sources.note(f"checking {builder}; the first time, this compiles")
        for size in sizes or [_SMALL, *[_LARGE] * platforms.is_accelerator(device)]:
            settings = {"builder": builder, "plans": False}
            workload = Workload(build_population, settings, host_problem(shop), size)
            trials = run_trials(workload, device, backends)
            rates = (
                "FAILED" if trial.fault else f"{size / trial.seconds:,.0f}" for trial in trials
            )
            rows.append([builder, f"{size:,}", *rates])
            faults += [
                f"{builder} on {trial.backend}: {trial.fault}" for trial in trials if trial.fault
            ]
    print(f"\nSchedules a second, of {shop.num_operations} operations, for arrays on {device}:\n")
    print(align_columns(rows, right=range(1, len(rows[0]))), end="\n\n")
    print(*map(printable, faults or ["Every backend agrees with the definition."]), sep="\n")
    return not faults
