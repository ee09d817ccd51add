import gc
import os
from importlib.metadata import version
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests/fixtures"
CASES = FIXTURES / "cases"
RELEASE = FIXTURES / "release_0.1.0"
# Both call themselves 0.1.0, so they go by their commits.
RELEASES = {"88272f7": RELEASE, "b2f3b7d": FIXTURES / "release_b2f3b7d"}

os.environ.setdefault("JAXSCHED_CACHE", str(ROOT / ".pytest_cache" / "jaxsched"))
os.environ.setdefault("WARP_CACHE_PATH", str(ROOT / ".pytest_cache" / "warp"))
# No test may reach another host. Nothing listens on this port.
os.environ |= {"JAXSCHED_MIRROR": "http://127.0.0.1:9", "no_proxy": "127.0.0.1"}

# Tracing and compiling make many objects that last.
gc.set_threshold(200_000, 50, 100)
# The two workers begin with files that compile different twins, and end with short ones.
_FIRST = "test_builders", "test_tabu", "test_constrained", "kernels", "solvers", "api"
_MAPS, _MOST_MAPS = Path("/proc/self/maps"), 25_000

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    # Shrinking a failure can take many minutes.
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--on-cpu", action="store_true", help="Let the CPU play the accelerator.")
    parser.addoption("--optimized", action="store_true", help="Leave XLA's optimiser on.")


def pytest_configure(config):
    """Before JAX is imported. Subprocesses inherit the variables, but get one device."""
    if config.getoption("markexpr") != "accelerator" or config.getoption("on_cpu"):
        # No other test may start an accelerator's runtime.
        os.environ["JAX_PLATFORMS"] = "cpu"
        # Most of the time is XLA compiling tiny programs. Only this release has the second flag.
        quick = "--xla_backend_optimization_level=0"
        quick += " --xla_cpu_use_fusion_emitters=false" * version("jaxlib").startswith("0.10.")
        os.environ.setdefault("XLA_FLAGS", "" if config.getoption("optimized") else quick)
    import jax

    jax.config.update("jax_num_cpu_devices", 4)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [part not in item.nodeid.partition("::")[0] for part in _FIRST])


@pytest.fixture(autouse=True, scope="module")
def _room_for_compiled_programs():
    """A program takes some 150 memory maps. Linux allows 65,530, and beyond them XLA aborts."""
    yield
    if _MAPS.exists() and _MAPS.read_bytes().count(b"\n") > _MOST_MAPS:
        import jax

        jax.clear_caches()
        gc.collect()


@pytest.fixture(scope="session")
def shared():
    """The public benchmark files and samples, which are not part of the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "benchmarks" / "catalog.csv").exists():
        pytest.skip("the public instance files are not in ../shared")
    return folder
