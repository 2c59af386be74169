"""Running jobs one after another, on one cluster."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from riskkit.errors import InputError, RiskkitError
from riskkit.parallel import Engines, default_count
from riskkit.workbench import workspace
from riskkit.workbench.records import CLUSTER_VARIABLE, ENGINES_VARIABLE, STOP_VARIABLE
from riskkit.workbench.runner import terminal
from riskkit.workbench.runner.execution import Execution, execute
from riskkit.workbench.runner.robustness import Point, plan_choices
from riskkit.workbench.runner.run_folder import (
    RunFolder,
    hash_inputs,
    new_folder,
    read_results,
    require_unused,
    write_index,
)
from riskkit.workbench.runner.sweep import write_comparison
from riskkit.workbench.runner.targets import Job


def run_jobs(jobs: Sequence[Job], out: Path | None, engines: int | None, cluster: Path | None) -> int:
    """Give the exit code: 0 only if every run completed. A failed run does not stop the rest; an interrupt does."""
    if out and len(jobs) == 1:
        require_unused(out)
        return _run_all(jobs, lambda _: out, lambda _: None, engines, cluster)
    parent = out or _outputs()
    return _run_all(
        jobs, lambda job: new_folder(parent, job.target.name), lambda _: write_index(parent), engines, cluster
    )


def run_sweep(
    grid: Sequence[tuple[Point, Job]],
    out: Path | None,
    engines: int | None,
    cluster: Path | None,
    *,
    robustness: bool = False,
) -> int:
    """Run a grid of jobs into numbered folders, with the page that compares them rewritten after each.

    For ``robustness`` the grid starts as one job, and becomes the combinations of the choices that its run declares.
    """
    if out:
        require_unused(out)
    points, jobs = map(list, zip(*grid, strict=True))
    name = f"{jobs[0].target.name}-{'robustness' if robustness else 'sweep'}"
    parent = cache(lambda: out or new_folder(_outputs(), name))
    runs: list[tuple[Path, dict[str, Any]]] = []
    claims: list[dict[str, Any]] = []

    def record(folder: RunFolder) -> None:
        if robustness and not runs and folder.results["status"] == "completed":
            points[:], jobs[:] = zip(*plan_choices(jobs[0], folder.results["choices"]), strict=True)
        runs.append((folder.path, folder.results))
        claims[:] = write_comparison(parent(), points, runs)
        if not out:
            write_index(_outputs())

    exit_code = _run_all(jobs, lambda _: parent() / f"{len(runs) + 1:03}", record, engines, cluster)
    for claim in claims:
        share = f" ({claim['counts']['agrees']} of {len(claim['runs'])} runs agree)" * bool(claim["runs"])
        terminal.say(f"{claim['claim']}{' [ours]' * claim['own']}\n  {claim['verdict']}{share}")
    terminal.say(f"Comparison: {parent()}/index.html")
    return exit_code


def _outputs() -> Path:
    return Path(os.path.relpath((workspace.current() or Path.cwd()) / "outputs"))


def _run_all(
    jobs: Sequence[Job],
    place: Callable[[Job], Path],
    record: Callable[[RunFolder], None],
    engines: int | None,
    cluster: Path | None,
) -> int:
    exit_code = 0
    with _interrupt_once(), _shared_cluster(engines, cluster) as environment:
        for job in jobs:
            _warn_of_changed_inputs(job)
            folder = RunFolder(job, place(job))
            execution = _run(job, folder, environment)
            record(folder)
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
    """Treat SIGTERM and a closed terminal as Ctrl-C, and let no second signal break into the clean-up.

    On Windows a signal from another process kills outright, so a program that started this one may name a file instead,
    whose appearance asks for the same.
    """
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    before = {number: signal.getsignal(number) for number in numbers}

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    def watch(file: Path) -> None:
        while not ended.wait(0.1):
            if file.exists():
                signal.raise_signal(signal.SIGINT)
                return

    ended = threading.Event()
    for number, handler in before.items():
        if number == signal.SIGINT or handler != signal.SIG_IGN:  # nohup keeps its meaning
            signal.signal(number, interrupt)
    if name := os.environ.pop(STOP_VARIABLE, ""):
        threading.Thread(target=watch, args=[Path(name)], daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        for number, handler in before.items():
            signal.signal(number, handler)


def _warn_of_changed_inputs(job: Job) -> None:
    """When repeating a run from its own params.yaml, say if anything that it read has changed since."""
    if job.target.file and (earlier := read_results(job.target.file.parent)):
        for name, digest in hash_inputs(job).items():
            if earlier["inputs"].get(name, digest) != digest:
                terminal.warn(f"Warning: {name} has changed since that run, so the figures may differ.")
