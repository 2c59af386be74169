"""Whole commands, from start to end: help, a quick answer, and every study's default report."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from harness import Run, report

STUDIES = sorted({file.name.partition(".")[0] for file in Path(__file__).parents[1].glob("params/*.yaml")})


def _resident(process: psutil.Process) -> int:
    """With pages that forked processes share counted once, where the system can tell."""
    memory = process.memory_full_info()
    return getattr(memory, "pss", memory.rss)


def command(*arguments: str, folder: str, every: float) -> Run:
    """Memory is the most that all its processes hold together, looked at ``every`` so many seconds."""
    start, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([sys.executable, "-m", "riskkit", *arguments], cwd=folder, **quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(map(_resident, (process, *process.children(recursive=True)))))
        with suppress(psutil.TimeoutExpired):
            process.wait(every)
    if process.returncode:
        raise SystemExit(f"riskkit {' '.join(arguments)} failed.")
    return Run(time.perf_counter() - start, peak / 1e6)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "book.csv").write_text("asset,quantity\nAAPL,100\nXOM,-200\nJPM,50\n")
        for name, arguments, repeats, target in (
            ("riskkit --help", ["--help"], 5, 0.5),
            ("riskkit risk, on 20 stocks and 33 years", ["risk", "us_stocks", "--positions", "book.csv"], 5, 2),
            (f"make reports: {len(STUDIES)} studies", ["run", *STUDIES], 1, 300),
        ):
            runs = [command(*arguments, folder=folder, every=target / 20) for _ in range(repeats)]
            best = min(runs, key=lambda run: run.seconds)
            report(name, best.seconds, "s", f"{best.megabytes:.0f} MB", at_most=target)
