"""Joins this process to the others of a run, through `jax.distributed`."""

import contextlib
import dataclasses
import ipaddress
import os
import sys
from collections.abc import Iterator
from typing import Annotated, ClassVar

from typer import Option

import jaxsched as js
from jaxsched.cli.exit_codes import BAD_INPUT, LOST_CONTACT
from jaxsched_instances.model.names import printable
from jaxsched_instances.validation import one_of, whole_number
from jaxsched_solvers.driver.interrupt import import_whole

_METHODS = "auto", "slurm", "ompi", "mpi4py", "k8s", "gcetpu", "gketpu"
# How long a silent process is waited for.
_HEARTBEAT_SECONDS = 30


@dataclasses.dataclass(frozen=True)
class Cluster:
    """The flags for a run on many hosts. JAX looks for a cluster only if `detect` asks it to."""

    heading: ClassVar = "Many hosts"

    coordinator: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Meet where process 0 listens.")
    ] = None
    num_processes: Annotated[int | None, Option(help="Say how many processes run together.")] = None
    process_id: Annotated[int | None, Option(help="Say which of them this is, from 0.")] = None
    detect: Annotated[
        str | None,
        Option("--cluster", help=f"Let JAX find those three values: {', '.join(_METHODS)}."),
    ] = None

    def __post_init__(self) -> None:
        given = [
            flag is not None for flag in (self.coordinator, self.num_processes, self.process_id)
        ]
        if self.detect is not None:
            one_of("--cluster", self.detect, _METHODS)
        elif any(given) and not all(given):
            raise js.InputError(
                "give --coordinator, --num-processes and --process-id, or --cluster"
            )
        if self.num_processes is not None:
            whole_number("--num-processes", self.num_processes, 1)
        if self.process_id is not None:
            whole_number("--process-id", self.process_id, 0, (self.num_processes or 2**31) - 1)
        host, _, port = (self.coordinator or "host:1").rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 2**16):
            raise js.InputError(f"--coordinator takes HOST:PORT, not {self.coordinator!r}")

    def __bool__(self) -> bool:
        return self.coordinator is not None or self.detect is not None

    @contextlib.contextmanager
    def join(self, advice: str) -> Iterator[bool]:
        """Yields whether this process is the one that reports. `advice` is for a lost contact."""
        if not self:
            yield True
            return
        jax = import_whole("jax")
        self._join()
        try:
            with _output_as_progress():
                yield jax.process_index() == 0
        except js.InputError as error:
            _leave_at_once(str(error), BAD_INPUT)
        except (jax.errors.JaxRuntimeError, ValueError) as error:
            cause = str(error).partition("\n")[0]
            _leave_at_once(
                f"this process or another has failed ({cause:.300}){advice}", LOST_CONTACT
            )
        finally:
            # Now, so that no process waits at its exit while the first one draws and writes.
            jax.distributed.shutdown()

    def _join(self) -> None:
        import jax

        # That service would take SIGTERM for itself.
        jax.config.update("jax_enable_preemption_service", False)
        # A program from the disk cache must be the very one that another process compiles anew.
        jax.config.update("jax_traceback_in_locations_limit", 0)
        jax.config.update("jax_compilation_cache_include_metadata_in_key", True)
        method = {None: "deactivate", "auto": None}.get(self.detect, self.detect)
        try:
            jax.distributed.initialize(
                self.coordinator,
                self.num_processes,
                self.process_id,
                cluster_detection_method=method,
                coordinator_bind_address=self.coordinator if self._is_local() else None,
                heartbeat_timeout_seconds=_HEARTBEAT_SECONDS,
            )
        except KeyError as error:
            raise js.InputError(
                f"--cluster {self.detect} needs the variable {error}, which its launcher sets; "
                "start the command through that, as with srun or mpirun"
            ) from None
        except ImportError as error:
            raise js.InputError(
                f"--cluster {self.detect} needs a package: run `pip install {error.name}`"
            ) from None
        except (ValueError, RuntimeError) as error:
            raise js.InputError(f"could not join the other processes: {error}") from None

    def _is_local(self) -> bool:
        """Otherwise JAX listens on every interface."""
        host = (self.coordinator or "").rpartition(":")[0].strip("[]")
        with contextlib.suppress(ValueError):
            return ipaddress.ip_address(host).is_loopback
        return host == "localhost"


@contextlib.contextmanager
def _output_as_progress() -> Iterator[None]:
    """The CPU's collectives announce themselves on standard output, which is for results."""
    output = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(output, 1)
        os.close(output)


def _leave_at_once(message: str, code: int) -> None:
    """An orderly exit would wait for the others, who may be gone or be waiting for us."""
    print(f"error: {printable(message)}", file=sys.stderr, flush=True)
    os._exit(code)
