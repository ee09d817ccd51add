"""JAX's disk cache of compiled programs. That is a program's choice, not the library's."""

import contextlib
import functools
import re
from pathlib import Path

from jaxsched.cli import sources
from jaxsched_instances.cache import cache_folder, drop_least_used

# Room for the programs of a few hundred sizes of shop.
_MOST_BYTES = 256 * 2**20
_FAULT = re.compile(r"Error (reading|writing) persistent compilation cache entry for '(\w+)'")


def keep_compiled_programs() -> None:
    """Turns the cache on, unless the user has set up JAX's own."""
    import jax

    if jax.config.values["jax_compilation_cache_dir"] is None and (folder := cache_folder("xla")):
        drop_least_used(folder, _MOST_BYTES)
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def handle_warning(message: str) -> bool:
    """Deals with a warning of JAX's about the cache, and returns whether it was one."""
    if not (fault := _FAULT.match(message)):
        return False
    import jax

    folder = cache_folder("xla")
    if not folder or jax.config.values["jax_compilation_cache_dir"] != str(folder):
        return False
    if fault[1] == "writing":
        _note_unwritable(folder)
        return True
    # JAX never overwrites an entry. Its warning names the program, but not which entry of it.
    for entry in folder.glob(f"{fault[2]}-*"):
        with contextlib.suppress(OSError):
            entry.unlink()
    return True


@functools.cache
def _note_unwritable(folder: Path) -> None:
    sources.note(f"{folder} is full or read-only, so the next run will compile again")
