import ast
import subprocess
import sys

import pytest

import jaxsched as js
from tests.conftest import ROOT

LAYERS = [
    "jaxsched",
    "solvers/jaxsched_solvers",
    "kernels/jaxsched_kernels",
    "instances/jaxsched_instances",
]


def modules_imported_by(*paths):
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


def imports_of(*paths):
    return {name.split(".")[0] for name in modules_imported_by(*paths)}


def test_imports_run_one_way():
    for depth, layer in enumerate(LAYERS):
        above = {name.split("/")[-1] for name in LAYERS[:depth]}
        assert not above & imports_of(*(ROOT / layer).rglob("*.py")), layer
    assert not {"jax", "numba"} & imports_of(*(ROOT / LAYERS[-1]).rglob("*.py"))


def test_the_checker_shares_no_code_with_the_builders():
    assert not {"jaxsched_kernels", "jax", "numpy"} & imports_of(ROOT / "jaxsched/checker.py")


def test_every_public_name_exists():
    assert all(hasattr(js, name) for name in js.__all__)
    assert not hasattr(js, "Archive")
    assert issubclass(js.InputError, ValueError)


@pytest.mark.slow
def test_the_xla_backend_never_imports_numba():
    program = (
        "import sys, jax, jaxsched as js;"
        "make = jax.jit(lambda key, shop: js.random_population(key, shop, 2));"
        "shop = js.load('ft06'); js.evaluate(shop, make(jax.random.key(0), shop), backend='xla');"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_a_default_solve_imports_no_compiler_and_later_jax_still_gets_pytrees():
    program = """if True:
        import sys, jaxsched as js
        shop, solver = js.load("ft06"), js.Memetic()
        plan = js.solve(shop, solver, generations=1)
        js.reschedule(shop, plan, now=9, generations=1)
        js.solve(shop, "pareto", generations=1)
        print([name for name in ("jax", "numba", "ortools") if name in sys.modules])
        import jax
        print(jax.jit(lambda shop: shop.num_jobs)(shop), jax.tree.leaves(solver))
    """
    # The first run may have to compile.
    for _ in range(2):
        printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed == "[]\n6 [0.1]\n"
