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
    for path in (ROOT / "jaxsched/checker").glob("*.py"):
        assert not {"jaxsched_kernels", "jax", "numpy"} & imports_of(path)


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


KERNEL_LAYERS = [{"goals"}, {"functions"}, {"xla", "cpu", "warp"}, {"runtime"}, {"model"}]
SOLVER_LAYERS = [{"driver", "exact"}, {"papers", "memetic", "pareto"}, {"local_search"}, {"base"}]


@pytest.mark.parametrize(
    ("package", "layers"), [(LAYERS[2], KERNEL_LAYERS), (LAYERS[1], SOLVER_LAYERS)]
)
def test_a_part_imports_only_those_below_it(package, layers):
    root = ROOT / package
    assert set().union(*layers) == {path.parent.name for path in root.glob("*/__init__.py")}
    for depth, layer in enumerate(layers):
        for part in layer:
            imported = modules_imported_by(*(root / part).rglob("*.py"))
            parts = {name.split(".")[1] for name in imported if name.startswith(f"{root.name}.")}
            # A proof is a stage of the driver's, and reads its request.
            own = layer if "driver" in layer else {part}
            assert parts <= own.union(*layers[depth + 1 :]), part


def test_type_checkers_see_the_names_that_are_imported_on_first_use():
    tree = ast.parse((ROOT / "jaxsched/__init__.py").read_text())
    block = next(node for node in tree.body if isinstance(node, ast.If)).body
    seen = {node.module: " ".join(one.name for one in node.names) for node in block}
    assert seen == js._LAZY | {"jaxsched": "operators typing"}
