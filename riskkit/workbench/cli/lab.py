"""Opening JupyterLab on a workspace."""

import json
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

START = Path("notebooks", "start.ipynb")


def serve(folder: Path, options: Sequence[str]) -> None:
    """Run until stopped. The python3 kernel is this interpreter, whatever the user has registered under that name."""
    kernel = {
        "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": "Python 3 (riskkit)",
        "language": "python",
    }
    with tempfile.TemporaryDirectory(prefix="riskkit-lab-") as scratch:
        (spec := Path(scratch, "kernels", "python3")).mkdir(parents=True)
        (spec / "kernel.json").write_text(json.dumps(kernel))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [scratch, os.environ.get("JUPYTER_PATH")]))
        os.chdir(folder)

        from jupyterlab.labapp import LabApp  # noqa: PLC0415 (for start-up time)

        as_root = ["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        LabApp.launch_instance([f"--LabApp.default_url=/lab/tree/{START.as_posix()}", *as_root, *options])
