"""`warm_up`: compiles every CPU kernel ahead of its first use."""

import os
from pathlib import Path

from jaxsched_instances.cache import cache_root
from jaxsched_instances.errors import InputError
from jaxsched_kernels.cpu.calls import (
    builders,
    flow_shop,
    general,
    graphs,
    operators,
    searches,
    shaving,
    timed,
)
from jaxsched_kernels.runtime.native import cache, loader
from jaxsched_kernels.runtime.native.support import compiler_obstacle
from jaxsched_kernels.runtime.native.twin import RUNTIME

ALL_TWINS = (
    *builders.TWINS,
    *flow_shop.TWINS,
    *general.TWINS,
    *graphs.TWINS,
    *operators.TWINS,
    *searches.TWINS,
    *shaving.TWINS,
    *timed.TWINS,
    *RUNTIME,
)


def warm_up() -> Path:
    """Compiles all CPU kernels into the cache, on all cores, so that no later run has to.

    They serve every shop, on this kind of processor and with this release. The cache is the folder
    that `JAXSCHED_CACHE` names, or else the user's. It may be made read-only afterwards.

    Returns:
        The folder that holds them.

    Raises:
        InputError: If the cache cannot be written, or Numba is turned off or does not work.

    Example:
        >>> import jaxsched as js
        >>> js.warm_up().is_dir()
        True
    """
    if obstacle := compiler_obstacle():
        raise InputError(f"nothing can be compiled, as {obstacle}")
    folder = cache.twins_folder()
    if folder is not None and os.access(folder, os.W_OK):
        loader.fetch(ALL_TWINS)
    if folder is None or not all(cache.read(twin.name) for twin in ALL_TWINS):
        raise InputError(
            f"the cache, {cache_root()}, is full or read-only; name another with JAXSCHED_CACHE"
        )
    return folder
