import os
import subprocess
import sys

import pytest


@pytest.mark.slow
def test_piped_output_keeps_every_letter_under_a_windows_code_page(tmp_path):
    (tmp_path / "bist.csv").write_text("date,ŞİŞE\n2024-01-02,45.1\n2024-01-03,46\n", encoding="utf-8")

    def piped(*arguments):
        command, env = [sys.executable, "-m", "riskkit", *arguments], os.environ | {"PYTHONIOENCODING": "cp1252"}
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, encoding="utf-8")

    assert piped("inspect", "bist.csv", "--csv").stdout.startswith("date,ŞİŞE")
    assert piped("inspect", "ŞİŞE.csv").stderr == "Error: There is no file ŞİŞE.csv.\n"
