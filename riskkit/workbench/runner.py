"""Running jobs one after another, on one cluster."""

import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from riskkit.errors import InputError, RiskkitError
from riskkit.parallel import Engines, default_count
from riskkit.workbench import terminal
from riskkit.workbench.execution import Execution, execute
from riskkit.workbench.records import CLUSTER_VARIABLE, ENGINES_VARIABLE
from riskkit.workbench.run_folder import RunFolder, hash_inputs, new_folder, read_results, require_unused, write_index
from riskkit.workbench.targets import Job


def run_jobs(jobs: Sequence[Job], out: Path | None, engines: int | None, cluster: Path | None) -> int:
    """Give the exit code: 0 only if every run completed. A failed run does not stop the rest; an interrupt does."""
    exact = out if len(jobs) == 1 else None
    parent = out or Path("outputs")
    if exact:
        require_unused(exact)
    exit_code = 0
    with _interrupt_once(), _shared_cluster(engines, cluster) as environment:
        for job in jobs:
            _warn_of_changed_inputs(job)
            folder = RunFolder(job, exact or new_folder(parent, job.target.name))
            execution = _run(job, folder, environment)
            if not exact:
                write_index(parent)
            terminal.show_outcome(folder.results, folder.path)
            exit_code = max(exit_code, execution.exit_code)
            if execution.status == "interrupted":
                break
    return exit_code


def _run(job: Job, folder: RunFolder, environment: dict[str, str]) -> Execution:
    try:
        with terminal.RunProgress(job.target.name) as progress:
            execution = execute(job, environment, progress)
        folder.finish(execution)
        return execution
    except KeyboardInterrupt:
        execution = Execution.interrupted(None)
    except RiskkitError as error:
        execution = Execution(None, "failed", str(error), 2)
    folder.finish(execution)
    return execution


@contextmanager
def _shared_cluster(count: int | None, file: Path | None) -> Iterator[dict[str, str]]:
    """The variables that lead each kernel to the engines. A local cluster starts while the first kernel does."""
    if file is None:
        count = default_count() if count is None else count
        with Engines(count) as engines:
            yield {CLUSTER_VARIABLE: str(engines.connection_file or ""), ENGINES_VARIABLE: str(count)}
        return
    if count is not None:
        raise InputError("Give --engines to start a cluster or --cluster to join one, not both.")
    if not file.is_file():
        raise InputError(f"There is no connection file {file}.")
    Engines.connect(file).close()
    yield {CLUSTER_VARIABLE: str(file.resolve()), ENGINES_VARIABLE: ""}


@contextmanager
def _interrupt_once() -> Iterator[None]:
    """Treat SIGTERM and a closed terminal as Ctrl-C, and let no second signal break into the clean-up."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {number: signal.getsignal(number) for number in numbers}

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number, handler in before.items():
        if number == signal.SIGINT or handler != signal.SIG_IGN:  # nohup keeps its meaning
            signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _warn_of_changed_inputs(job: Job) -> None:
    """When repeating a run from its own params.yaml, say if anything that it read has changed since."""
    if job.target.file and (earlier := read_results(job.target.file.parent)):
        for name, digest in hash_inputs(job).items():
            if earlier["inputs"].get(name, digest) != digest:
                terminal.warn(f"Warning: {name} has changed since that run, so the figures may differ.")
