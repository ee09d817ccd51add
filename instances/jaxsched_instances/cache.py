"""Where jaxsched keeps what it can make again."""

import os
from pathlib import Path

import platformdirs


def cache_folder(name: str) -> Path | None:
    """A folder under `JAXSCHED_CACHE` or the user's cache, or None if it cannot be written."""
    folder = Path(os.environ.get("JAXSCHED_CACHE") or platformdirs.user_cache_dir("jaxsched"), name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None
