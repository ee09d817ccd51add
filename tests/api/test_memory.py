"""Memory follows the data, on shops of ten times the usual size and more."""

import subprocess
import sys
import tracemalloc

import jax
import numpy as np
import pytest

import jaxsched as js
from jaxsched.planning import simulation
from jaxsched_kernels.model.problem import host_problem
from tests.shops import population_of
from tests.workshops import simulate


def star(jobs):
    """The last job needs all the others."""
    shop = js.Instance.from_jobs([[(job % 20, 5), ((job + 7) % 20, 3)] for job in range(jobs)])
    return shop.with_constraints(needs=[(jobs - 1, job) for job in range(jobs - 1)])


def with_families(machines, families):
    shop = js.Instance.from_jobs([[(job % machines, 5)] for job in range(1000)], machines)
    setups = np.random.default_rng(0).integers(1, 30, (families, families))
    return shop.with_constraints(setups=setups, families=np.arange(1000) % families)


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_shared_matrix_of_setups_is_kept_once(tmp_path):
    def use(machines):
        shop = with_families(machines, 200).with_decimals(1)
        js.write_result(js.solve(shop, generations=0, population_size=2), tmp_path / "plan.json")
        assert js.check_file(shop, tmp_path / "plan.json") == []

    use(5)
    a_matrix_each = 500 * 200**2 * 4
    assert peak_of(lambda: use(500)) < a_matrix_each / 4


def test_an_assembly_costs_its_links():
    small, large = (
        sum(array.nbytes for array in jax.tree.leaves(host_problem(star(jobs))))
        for jobs in (500, 5000)
    )
    assert large <= 10 * small


@pytest.mark.parametrize("backend", ["cpu", "xla"])
@pytest.mark.parametrize("builder", ["semi_active", "insertion"])
def test_a_job_that_needs_many_others_waits_for_each(builder, backend):
    shop = star(40)
    population = population_of(shop, 4)
    plans = js.decode(shop, population, builder, backend)
    for row, plan in zip(population, plans, strict=True):
        assert plan.start.tolist() == simulate(builder, shop, row.sequence, row.choice)[0][0]


def test_batches_of_scenarios_give_what_one_batch_does(monkeypatch):
    shop = js.load("ft06").with_decimals(2)
    plan = js.solve(shop, generations=0).schedule
    durations = js.sample_durations(jax.random.key(0), shop, 25, spread=0.2)
    whole = js.simulate(shop, plan, durations)
    monkeypatch.setattr(simulation, "_GENES_AT_A_TIME", 10 * shop.num_operations)
    batched = js.simulate(shop, plan, durations)
    assert batched.completion.tolist() == whole.completion.tolist()


@pytest.mark.parametrize("count", [1, 19, 20, 21, 333])
def test_a_summary_from_batches_has_the_figures_of_all_scenarios(count):
    shop = js.load("ft06")
    plan = js.solve(shop, generations=0).schedule
    ends = np.random.default_rng(count).integers(30, 90, (count, 6), np.int32)
    summary = simulation.summarize(shop, plan, count, np.split(ends, range(7, count, 7)))
    assert summary.makespan.tolist() == ends.max(axis=1).tolist()
    assert summary.chance_late.tolist() == (ends > plan.completions).mean(axis=0).tolist()
    assert summary.mean_end.tolist() == ends.mean(axis=0).tolist()
    assert summary.safe_end.tolist() == np.quantile(ends, 0.95, 0, method="inverted_cdf").tolist()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_the_simulate_command_holds_one_batch_of_scenarios(tmp_path):
    shop = js.Instance.from_jobs([[((j + s) % 20, 300) for s in range(20)] for j in range(500)])
    js.write(shop, tmp_path / "shop.json")
    js.write_result(js.solve(shop, generations=0), tmp_path / "plan.json")
    program = """
import atexit, jaxsched.cli
atexit.register(lambda: print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]))
jaxsched.cli.main()
"""

    def peak(scenarios):
        flags = f"simulate shop.json plan.json --spread 20% --scenarios {scenarios}".split()
        printed = subprocess.check_output([sys.executable, "-c", program, *flags], cwd=tmp_path)
        return 1024 * int(printed.split()[-1])

    all_durations = 4 * 10_000 * shop.num_operations
    few = peak(1000)
    assert peak(10_000) < few + all_durations / 4
