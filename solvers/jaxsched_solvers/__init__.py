"""The algorithms, and the driver that runs them all.

`base` is what an algorithm implements. The `papers`' are traced by JAX. `memetic` and `pareto` are
NumPy loops over batched kernels, and `local_search` chooses which of those serves a shop.
"""

from jaxsched_instances.released import keep_released_modules

keep_released_modules(
    __name__,
    {
        "budget": "driver.budget",
        "reports": "driver.progress",
        "base.archive": "base.state",
        "ega": "papers.ega",
        "jsfma": "papers.jsfma",
        "hga": "papers.hga",
        "hga.algorithm": "papers.hga",
        "dls": "papers.dls",
        "dls.algorithm": "papers.dls",
        "alpine.algorithm": "papers.alpine",
    },
)
