"""Writes files so that a failure leaves the old content whole."""

import os
import shutil
import uuid
from pathlib import Path

from jaxsched_instances.errors import InputError
from jaxsched_instances.files import PathLike


def check_writable(path: PathLike) -> None:
    """Raises `InputError` now if `write_atomically` would fail later."""
    try:
        target = Path(path)
        if target.is_dir():
            raise InputError(f"{path}: this is a folder; give a file's name")
        if not _is_stream(target):
            if not target.resolve().parent.is_dir():
                raise InputError(f"{path}: the folder {target.parent} does not exist")
            probe = _beside(target.resolve())
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def write_atomically(path: PathLike, content: bytes) -> None:
    """Replaces the file in one step. A link is followed, and a pipe or device just written to."""
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(content)
        else:
            _replace(Path(path).resolve(), content)
    except OSError as error:
        raise _unwritable(path, error) from None


def _replace(target: Path, content: bytes) -> None:
    draft = _beside(target)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(target: Path) -> bool:
    return target.exists() and not target.is_file() and not target.is_dir()


def _beside(target: Path) -> Path:
    return target.with_name(f".jaxsched-{uuid.uuid4().hex}.tmp")


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror}")
