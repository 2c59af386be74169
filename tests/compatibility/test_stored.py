"""What users stored in each format still opens. The files beside this one are never regenerated or edited."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import results, riskkit


@pytest.mark.parametrize("stored", sorted(Path(__file__).parent.glob("format_*")), ids=lambda folder: folder.name)
def test_a_stored_run_is_listed_and_repeats_as_does_a_parameter_file(stored, tmp_path):
    old = shutil.copytree(stored / "run", tmp_path / "outputs/old")
    riskkit("run", old / "params.yaml", stored / "curve_mapping.mine.yaml", "--engines", 0, cwd=tmp_path)

    index, before = (tmp_path / "outputs/index.html").read_text(), results(old)
    assert index.count(before["headline"]["full"]["text"]) == 3
    first, second = tmp_path.glob("outputs/curve_mapping*")
    for folder in (first, second):
        after = results(folder)
        assert before.keys() <= after.keys()
        assert before["parameters"].items() <= after["parameters"].items()
        for name, figure in before["headline"].items():
            assert after["headline"][name]["value"] == pytest.approx(figure["value"], rel=1e-9)
        pd.testing.assert_frame_equal(*(pd.read_csv(each / "tables/exposures.csv") for each in (old, folder)))
