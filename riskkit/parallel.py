"""Engines: where chunks of work run. This is the only module that knows ipyparallel."""

import json
import os
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

import cloudpickle
import psutil

from riskkit import __version__
from riskkit.common.checks import check_count
from riskkit.common.compute import run_chunk
from riskkit.common.dispatch import EngineLostError, dispatch
from riskkit.common.supervisor import Supervised
from riskkit.errors import ClusterError, InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

MAX_LOCAL_ENGINES = 256
START_SECONDS = 120
_ANSWER_SECONDS = 15
_SOFTWARE = f"riskkit {__version__} on Python {sys.version_info.major}.{sys.version_info.minor}"  # tasks are bytecode
_CONTROLLER_OPTIONS = (
    "--ip=127.0.0.1",
    "--location=127.0.0.1",
    "--nodb",
    "--log-level=WARN",  # it would otherwise write two lines for every chunk
    "--ping=250",  # an engine registers on its first heartbeats, so a quick beat shortens the start
    "--HeartMonitor.max_heartmonitor_misses=40",
    "--IPController.registration_timeout=60",
)


class Engines:
    """A cluster of ipyparallel engines, to pass as ``engines=`` to a simulation.

    The engines listen on loopback and start in the background. They stop on :meth:`close`, at the end of a ``with``
    block, or when this process ends, however it ends. Work is cut into chunks by its size alone, so no result depends
    on the number of engines. :meth:`connect` joins a cluster that is already running.

    Parameters
    ----------
    count : int, optional
        How many engines to start, up to 256; by default one for each core. With 0, work runs in this process.
    progress : callable, optional
        Called after each chunk of work, with the number done and their total.

    Raises
    ------
    InputError
        If ``count`` is not a whole number from 0 to 256.

    Examples
    --------
    >>> import riskkit as rk
    >>> with rk.Engines(0) as engines:
    ...     list(engines.map(abs, [-1, 2, -3]))
    [1, 2, 3]
    """

    def __init__(self, count: int | None = None, *, progress: Callable[[int, int], None] | None = None) -> None:
        count = check_count(default_count() if count is None else count, "engines", 0, MAX_LOCAL_ENGINES)
        self._progress = progress
        self._cluster = _start_cluster(count) if count else None
        self._most: int | None = None

    @classmethod
    def connect(
        cls,
        connection_file: str | os.PathLike[str],
        *,
        wait_for: int = 1,
        timeout: float = 10,
        progress: Callable[[int, int], None] | None = None,
    ) -> Self:
        """Join a running cluster. Closing these engines leaves it running.

        Each engine needs the same riskkit and the same minor version of Python as this process.

        Parameters
        ----------
        connection_file : str or path
            The cluster's ``ipcontroller-client.json``. Whoever can read it can run code on the engines.
        wait_for : int, default 1
            How many engines must have joined.
        timeout : float, default 10
            The seconds to wait for each of the file, the controller and those engines.
        progress : callable, optional
            Called after each chunk of work, with the number done and their total.

        Returns
        -------
        Engines
            The cluster, connected.

        Raises
        ------
        ClusterError
            If the file cannot be used, no controller answers, or too few engines join in time.
        """
        engines = cls(0, progress=progress)
        engines._cluster = _Cluster(Path(connection_file).absolute(), wait_for, timeout)
        engines._cluster.client()
        return engines

    @property
    def count(self) -> int:
        """How many engines take work, once they have started; 0 when it runs in this process."""
        return len(self._cluster.client().ids[: self._most]) if self._cluster else 0

    @property
    def connection_file(self) -> Path | None:
        """The file through which another process can join, or None without a cluster.

        Whoever can read it can run code on the engines.
        """
        return self._cluster.file if self._cluster else None

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
        """Call a function on each item, on the engines, and yield the results in order.

        Each call gets one BLAS thread wherever it runs, so the results do not depend on the engines. An exception in a
        call is raised here, once, with its own type. Only a call whose engine died is sent again, up to three times in
        all.

        Parameters
        ----------
        function : callable
            Takes one item. It travels by cloudpickle, so one from a module needs that module on the engines. It goes
            once to each engine with any data that it holds, so bind large data to it, and keep the items small.
        items : sequence
            One for each call. Each is a chunk of work, and costs some milliseconds to send.

        Yields
        ------
        object
            ``function(item)`` for each item.

        Raises
        ------
        ClusterError
            If the engines are closed, lost or unable to take the work, or the controller stops answering.
        """
        if self._cluster:
            outcomes = dispatch(_Channel(self._cluster, self._most), function, items)
        else:
            outcomes = (run_chunk(partial(function, item)) for item in items)
        for done, outcome in enumerate(outcomes, start=1):
            if self._progress:
                self._progress(done, len(items))
            yield outcome

    def close(self) -> None:
        """Stop a cluster that was started here; leave one that was joined."""
        if self._cluster:
            self._cluster.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Engines at {self.connection_file}>" if self._cluster else "<Engines: none, work runs in this process>"


def as_engines(engines: Engines | None) -> Engines:
    """Check an ``engines=`` argument, and turn None into engines that work in this process."""
    if not isinstance(engines, Engines | None):
        raise InputError(f"engines must be None or an Engines object, such as riskkit.Engines(2), got {engines!r}.")
    return engines or Engines(0)


def limited_to(engines: Engines, count: int) -> Engines:
    """Share a cluster, but send work to only ``count`` engines, with no progress calls to disturb a timing."""
    some = copy(engines)
    some._cluster, some._most, some._progress = engines._cluster if count else None, count, None
    return some


def watched_by(engines: Engines, progress: Callable[[int, int], None]) -> Engines:
    """Share a cluster, but report to another ``progress``. An exception from that abandons the work."""
    watched = copy(engines)
    watched._progress = progress
    return watched


class _Cluster:
    """The connection to a controller, opened on first use, and the processes behind it if they are ours."""

    def __init__(self, file: Path, wait_for: int, timeout: float, processes: Supervised | None = None) -> None:
        self.file = file
        self._wait_for, self._timeout, self._processes = wait_for, timeout, processes
        self._client: Any = None
        self._closed = False

    def client(self) -> Any:
        if self._closed:
            raise ClusterError("These engines are closed. Use them inside their `with` block, or start new ones.")
        if self._client is None:
            try:
                self._client = _open_client(self.file, self._wait_for, self._timeout)
            except ClusterError as error:
                log = ""
                with suppress(OSError):  # it goes with the processes, if their supervisor was killed
                    log = self._processes.log.read_text("utf-8", "replace")[-1000:] if self._processes else ""
                self.close()
                raise ClusterError(f"{error}\n{log}".strip()) from None
        return self._client

    def close(self) -> None:
        self._closed = True
        try:
            if self._client:
                self._client.close(linger=0)
        finally:
            if self._processes:
                self._processes.stop()


@dataclass(frozen=True)
class _Channel:
    """A cluster as the dispatcher uses it, with no more than the ``most`` engines."""

    cluster: _Cluster
    most: int | None
    _views: dict[int, Any] = field(default_factory=dict)

    def engines(self) -> list[int]:
        if not (engines := self.cluster.client().ids[: self.most]):
            raise ClusterError("The cluster has lost all its engines. Start it again, or run with 0 engines.")
        return engines

    def send(self, engine: int, task: bytes) -> futures.Future[Any]:
        try:
            if engine not in self._views:
                self._views[engine] = self.cluster.client()[engine]
            return self._views[engine].apply_async(_run_on_engine, _SOFTWARE, task)
        except IndexError:  # it has died since the engines were listed
            (lost := futures.Future[Any]()).set_exception(EngineLostError())
            return lost

    def outcome(self, reply: futures.Future[Any]) -> Any:
        from ipyparallel import RemoteError  # noqa: PLC0415 (for start-up time)

        try:
            failure, outcome = cloudpickle.loads(reply.result())
        except RemoteError as error:
            if error.ename == "EngineError":
                raise EngineLostError from None
            absent = error.evalue.startswith("No module named 'riskkit")
            cause = f"riskkit is not installed there. It needs {_SOFTWARE}." if absent else error.evalue
            raise ClusterError(f"An engine could not take the work: {cause}") from None
        if failure:
            raise failure
        return outcome

    def check(self) -> None:
        question = threading.Thread(target=self.cluster.client().queue_status, daemon=True)  # it has no timeout
        question.start()
        question.join(_ANSWER_SECONDS)
        if question.is_alive():
            raise ClusterError(f"The cluster's controller has not answered for {_ANSWER_SECONDS} s. Start it again.")


def default_count() -> int:
    """One engine for each core that this process may use."""
    process = psutil.Process()
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1
    return min(cores, MAX_LOCAL_ENGINES)


def _start_cluster(count: int) -> _Cluster:
    """Launch the controller and the engines all at once, in a private folder, and return without waiting."""
    folder = Path(tempfile.mkdtemp(prefix="riskkit-engines-"))
    controller = [sys.executable, "-m", "ipyparallel.controller", *_CONTROLLER_OPTIONS]
    engine = [sys.executable, "-c", "from riskkit.parallel import _serve_as_ipengine as serve; serve()"]
    environment = {
        "IPYTHONDIR": str(folder),
        "IPP_PROFILE_DIR": str(folder),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    }
    processes = Supervised([controller, *[engine] * count], folder, environment)
    return _Cluster(folder / "security" / "ipcontroller-client.json", count, START_SECONDS, processes)


def _serve_as_ipengine() -> None:
    """Become an engine. The imports happen while the controller is still starting."""
    from ipyparallel.engine.app import IPEngine  # noqa: PLC0415 (for start-up time)

    info = _read_connection(Path("security", "ipcontroller-engine.json"), START_SECONDS)
    os.environ["IPP_CONNECTION_INFO"] = json.dumps(info)
    IPEngine.launch_instance(["--IPEngine.enable_nanny=False", f"--IPEngine.timeout={START_SECONDS}"])


def _read_connection(file: Path, timeout: float) -> dict[str, Any]:
    """Wait for a controller to finish writing its connection file."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            return json.loads(file.read_bytes())
        except (OSError, ValueError) as error:
            if time.monotonic() > deadline:
                cause = error.strerror if isinstance(error, OSError) else "it is not JSON"
                raise ClusterError(f"Cannot read the connection file {file}: {cause}.") from None
            time.sleep(0.05)


def _open_client(file: Path, wait_for: int, timeout: float) -> Any:
    from ipyparallel import Client  # noqa: PLC0415 (for start-up time)

    info = _read_connection(file, timeout)
    try:
        with warnings.catch_warnings(action="ignore"):
            # Given a folder, the client does not create ~/.ipython.
            client = Client(info, timeout=timeout, ipython_dir=str(file.parent))
    except TimeoutError:
        raise ClusterError(f"No controller answered within {timeout:g} s at the address in {file}.") from None
    except (AttributeError, KeyError, TypeError, ValueError, OSError):
        raise ClusterError(f"{file} is not a cluster's connection file. Give its ipcontroller-client.json.") from None
    with suppress(TimeoutError):
        client.wait_for_engines(wait_for, timeout=timeout, interactive=False)
        return client
    found = len(client.ids)
    client.close(linger=0)
    raise ClusterError(f"The cluster has {found} engines after {timeout:g} s, and {wait_for} or more are needed.")


def _run_on_engine(software: str, task: bytes) -> bytes:
    """Run one task. Its exception travels back as a value, so that it keeps its type.

    Other versions of riskkit call this by name in order to be refused, so its name and arguments are fixed.
    """
    if software != _SOFTWARE:
        raise ClusterError(f"it has {_SOFTWARE}, and this process has {software}. Install the same on both.")
    try:
        return cloudpickle.dumps((None, run_chunk(cloudpickle.loads(task))))
    except Exception as error:
        return cloudpickle.dumps((error, None))
