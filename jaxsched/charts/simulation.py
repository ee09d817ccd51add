"""Charts of a simulation: the distribution of the makespan, and each job's chance of being late."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from jaxsched.charts.palette import ACCENT, INK, MUTED
from jaxsched.charts.style import axes_or_new, literal, shortened
from jaxsched.planning.simulation import QUANTILES, Simulation, Summary, quantile_of, summary_of
from jaxsched_instances.errors import InputError
from jaxsched_instances.model.labels import Labels

_SIZE = 7, 3.6
_MOST_BINS = 50
_MOST_JOBS = 30


def plot_simulation(simulation: Simulation, *, ax: Axes | None = None) -> Axes:
    """Draws the distribution of the makespan, with the plan's own, the mean and the 95% quantile.

    Args:
        simulation: What `simulate` returned.
        ax: The Matplotlib axes to draw on. None makes a new figure.

    Returns:
        The axes: the makespan in the shop's own unit, against the share of the scenarios.

    Raises:
        InputError: If `simulation` is no `Simulation`.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5").with_decimals(2)
        >>> durations = js.sample_durations(jax.random.key(0), shop, 1000, spread=0.2)
        >>> simulation = js.simulate(shop, js.solve(shop, "ega").schedule, durations)
        >>> js.plot_simulation(simulation).get_xlabel()
        'Makespan'
    """
    if not isinstance(simulation, Simulation):
        raise InputError(f"expected a Simulation, not {type(simulation).__name__}")
    return _plot_makespans(summary_of(simulation), ax)


def _plot_makespans(summary: Summary, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, _SIZE)
    ticks, unit = summary.makespan.astype(np.int64), 10**summary.shop.decimals
    # Every bin holds as many whole ticks, or some would look fuller than they are.
    width = 1 + np.ptp(ticks) // _MOST_BINS
    edges = (np.arange(ticks.min(), ticks.max() + width + 1, width) - 0.5) / unit
    shares = np.full(len(ticks), 1 / len(ticks))
    ax.hist(ticks / unit, edges.tolist(), weights=shares, color=ACCENT, alpha=0.55)
    lines = (
        ("Planned", summary.schedule.makespan, INK, "-"),
        ("Mean", ticks.mean(), ACCENT, "-"),
        ("95% by", quantile_of(ticks, QUANTILES["95%"]), MUTED, "--"),
    )
    for label, value, color, style in lines:
        ax.axvline(value / unit, color=color, ls=style, label=f"{label} {value / unit:,.5g}")
    ax.set(xlabel="Makespan", ylabel=f"Share of {len(ticks):,} scenarios")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(facecolor="white", edgecolor="none", framealpha=0.9)
    return ax


def simulation_figure(summary: Summary) -> Figure:
    """Returns the distribution, and under it the jobs that are the likeliest to be late."""
    shop = summary.shop
    jobs = np.argsort(-summary.chance_late, kind="stable")[:_MOST_JOBS]
    heights = _SIZE[1], 0.9 + 0.22 * len(jobs)
    figure = Figure((_SIZE[0], sum(heights)), layout="constrained")
    above, below = figure.subplots(2, height_ratios=heights)
    labels = Labels(shop)
    names = [shortened(labels.job(job)) for job in jobs.tolist()]
    text = literal([shop.name, *names])
    _plot_makespans(summary, above).set_title(shortened(shop.name), loc="left", **text)
    axes_or_new(below, _SIZE).barh(range(len(jobs)), summary.chance_late[jobs], color=ACCENT)
    below.set_yticks(range(len(jobs)), names, **text)
    after = "planned" if shop.constraints.due_dates is None else "due"
    below.set(xlabel=f"Chance of ending later than {after}", xlim=(0, 1), ylabel="Job")
    below.set_ylim(len(jobs) - 0.4, -0.6)
    below.xaxis.set_major_formatter(PercentFormatter(1))
    below.grid(False, axis="y")
    return figure
