"""How much a file may hold. Readers check as they go, so a refusal comes early."""

from jaxsched_instances.errors import InputError

MAX_BYTES = 256 * 2**20
MAX_OPERATIONS = 1_000_000
# Of an instance's tables: operations, times the most machines that one of them may use.
MAX_CELLS = 2**27
# In the smallest rectangle around a sheet's filled cells.
MAX_SHEET_CELLS = 2**25
MAX_ARCHIVE_DEPTH = 3
MAX_JSON_DEPTH = 32


def check_bytes(source: str, size: int, state: str = "") -> None:
    if size > MAX_BYTES:
        raise InputError(f"{source}: larger than {MAX_BYTES >> 20} MB{state}, which is the limit")


def check_operations(place: str, count: int) -> None:
    if count > MAX_OPERATIONS:
        raise InputError(f"{place}: more than {MAX_OPERATIONS:,} operations, which is the limit")
