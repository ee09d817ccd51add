"""Where jaxsched keeps what it can make again."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

import platformdirs


def cache_root() -> Path:
    """Returns the folder that `JAXSCHED_CACHE` names, or else the user's cache."""
    return Path(os.environ.get("JAXSCHED_CACHE") or platformdirs.user_cache_dir("jaxsched"))


def cache_folder(name: str) -> Path | None:
    """Returns a folder in the cache, or None if it cannot be had. It may be read-only."""
    folder = cache_root() / name
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        return folder if os.access(folder, os.R_OK | os.X_OK) else None
    return None


def drop_least_used(folder: Path, most_bytes: int) -> None:
    """Removes the files and subfolders that were used longest ago, until the rest fits.

    The latest always stays. Another process may be doing the same, so no error counts.
    """
    entries = []
    with contextlib.suppress(OSError):
        for entry in folder.iterdir():
            with contextlib.suppress(OSError):
                status = entry.stat()
                if entry.is_dir():
                    # Listing a folder counts as reading it, so its users touch it instead.
                    size = sum(file.stat().st_size for file in entry.rglob("*"))
                    entries.append((status.st_mtime, size + status.st_size, entry))
                else:
                    entries.append((max(status.st_atime, status.st_mtime), status.st_size, entry))
    total = sum(size for _, size, _ in entries)
    for _, size, entry in sorted(entries)[:-1]:
        if total <= most_bytes:
            return
        total -= size
        with contextlib.suppress(OSError):
            if entry.is_dir():
                shutil.rmtree(entry)
            else:
                entry.unlink()


def name_a_temporary_folder() -> None:
    """On a full disk Python finds none, and libraries that only ask for its name fail to import."""
    try:
        tempfile.gettempdir()
    except FileNotFoundError:
        tempfile.tempdir = os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp"
