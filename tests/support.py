"""Helpers for tests: running the command line as a user would, and making prices to order."""

import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import nbformat
import numpy as np
import pandas as pd
import psutil


class Command:
    """A process whose descendants can all be found again, by a mark in their environment."""

    def __init__(self, *arguments, cwd, module="riskkit", env=None):
        self.mark = uuid.uuid4().hex
        self.process = subprocess.Popen(
            [sys.executable, *(["-m", module] if module else []), *map(str, arguments)],
            cwd=cwd,
            env={**os.environ, "TEST_MARK": self.mark, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def finish(self, expect=0):
        try:
            self.out, self.err = self.process.communicate(timeout=300)
        finally:
            self.process.kill()
        assert self.process.returncode == expect, self.out + self.err
        return self

    def processes(self):
        return marked_processes(self.mark)


def marked_processes(mark):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("TEST_MARK") == mark and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def riskkit(*arguments, cwd, expect=0, env=None):
    command = Command(*arguments, cwd=cwd, env=env).finish(expect)
    assert "Traceback" not in command.err
    assert command.processes() == []
    return command


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def write_notebook(path, *code, parameters=None, title="# Mine"):
    cells = [nbformat.v4.new_markdown_cell(title), nbformat.v4.new_code_cell("import riskkit as rk")]
    if parameters:
        cells.append(nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}))
    nbformat.write(nbformat.v4.new_notebook(cells=cells + [nbformat.v4.new_code_cell(text) for text in code]), path)
    return path


def results(folder):
    return json.loads((folder / "results.json").read_text())


def printed(folder):
    """Whatever the cells wrote to stdout or stderr, such as a library's warnings."""
    cells = nbformat.read(folder / "notebook.ipynb", 4).cells
    return "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", ()))


def verdict(folder, words):
    (found,) = [finding["verdict"] for finding in results(folder)["findings"] if words in finding["claim"]]
    return found


def findings(folder):
    """By id, once it is checked that each cites its source and that every exhibit of the thesis is accounted for."""
    run = results(folder)
    assert all(each["source"] and each["about"] for each in run["findings"])
    assert run["exhibits"]
    assert "seed" in run["choices"]
    assert run["timed_findings"] == []
    assert [each["exhibit"] for each in run["exhibits"] if "give no counterpart" in (each["reason"] or "")] == []
    return {each["id"]: each for each in run["findings"]}


_PHONE_FAULTS = """() => {
  const faults = document.documentElement.scrollWidth > innerWidth ? ["the page scrolls sideways"] : [];
  for (const figure of document.querySelectorAll("div.figure")) {
    const room = figure.getBoundingClientRect(), caption = figure.previousElementSibling;
    for (const title of figure.querySelectorAll(".gtitle, .xtitle, .ytitle")) {
      const box = title.getBoundingClientRect();
      const fits = box.left >= room.left - 1 && box.right <= room.right + 1 && box.top >= room.top - 1;
      const isCaptioned = caption.checkVisibility() && caption.textContent == title.textContent;
      if (getComputedStyle(title).visibility == "hidden" ? !isCaptioned : !fits) faults.push(title.textContent);
    }
  }
  for (const table of document.querySelectorAll("table")) {
    const box = table.closest(".scroll, .wide, .output") ?? table;
    const isSigned = getComputedStyle(box, "::before").content.includes("Scroll");
    if (box.scrollWidth > box.clientWidth + 1 && !isSigned) faults.push(table.innerText.slice(0, 40));
  }
  return faults;
}"""


def open_report(browser, file):
    """The page once its figures are drawn, having made no request and raised no error.

    It is as narrow as a phone. No title may be clipped there, and a table that scrolls must say so.
    """
    page, requests, problems = browser.new_page(offline=True, viewport={"width": 390, "height": 844}), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))  # as a blocked fetch
    page.goto(file.as_uri())
    page.wait_for_function(
        "[...document.querySelectorAll('div.figure')].every(f => f.querySelector('.trace, .hm, .contour'))"
    )
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [file.as_uri()]
    assert problems == []
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert page.evaluate(_PHONE_FAULTS) == []
    return page


def prices_with_covariance(covariance, days=60, last=100.0):
    """Prices whose daily changes have a mean of zero and exactly this sample covariance."""
    noise = np.random.default_rng(0).standard_normal((days, len(covariance)))
    changes = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(days - 1) @ np.linalg.cholesky(covariance).T
    levels = last + np.vstack([np.zeros(len(covariance)), changes.cumsum(axis=0)])
    return pd.DataFrame(levels, pd.bdate_range("2020", periods=days + 1), list("ABCDEFGHIJ")[: len(covariance)])
