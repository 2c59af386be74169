import pytest
from hypothesis import given, strategies as st

import riskkit as rk
from riskkit.workbench.parameters import COMPUTED, parse_cell


def parameter(annotation):
    return parse_cell(f"x: {annotation} = None")["x"]


def test_a_cell_states_name_type_default_and_comment():
    cell = """
kind: Literal["a", "b"] = "a#b"  # which kind
# tickers to keep
keep: list[str] | None = None
levels: list[float] = [
    0.95,
]  # one table each
plain = 3
size: Annotated[int, Field(ge=1000)] = 10**6
import os
"""
    found = [(each.name, each.type, each.default, each.comment) for each in parse_cell(cell).values()]
    assert found == [
        ("kind", "'a' | 'b'", "a#b", "which kind"),
        ("keep", "list[str] | None", None, "tickers to keep"),
        ("levels", "list[float]", [0.95], "one table each"),
        ("plain", "int", 3, ""),
        ("size", "int >= 1,000", COMPUTED, ""),
    ]


@pytest.mark.parametrize(
    ("annotation", "text", "value"),
    [
        ("str", "007", "007"),
        ("str", "none", "none"),
        ("str", "{a}=b", "{a}=b"),
        ("str | None", "None", None),
        ("Optional[int]", "null", None),
        ("int", "1e6", 1_000_000),
        ("int", "1_000", 1000),
        ("'float'", "2", 2.0),
        ("bool", "false", False),
        ("list[str]", "NA, 007,NO", ["NA", "007", "NO"]),
        ("list[str] | None", "[007, 'a,b']", ["007", "a,b"]),
        ("list[str]", "", []),
        ("list[float]", "0.95", [0.95]),
        ("tuple[int, ...]", "1,2", [1, 2]),
        ("dict[str, float]", "{007: 42}", {"007": 42.0}),
        ("list", "1,007", [1, "007"]),
        ("Literal[1, 2, 'exact']", "2", 2),
        ("datetime.date", "2008-07-01", "2008-07-01"),
        ("rk.Prices", "us_stocks", "us_stocks"),
        ("np.ndarray", "[1, 2.5]", [1, 2.5]),
        ("Any", "007", "007"),
        ("Any", "12", 12),
    ],
)
def test_text_is_read_by_the_declared_type(annotation, text, value):
    assert repr(parameter(annotation).parse(text)) == repr(value)


@pytest.mark.parametrize(
    ("annotation", "value", "message"),
    [
        ("int", "many", "x takes int, not 'many'"),
        ("int", 1.5, "takes int"),
        ("int", True, "takes int"),
        ("float", "nan", "takes float"),
        ("str", 7, "put quotes"),
        ("list[int]", "[1, ", r"takes list\[int\]"),
        ("Annotated[float, Field(gt=0, lt=1)]", 94, "float > 0 and < 1"),
        ("Literal['full', 'tail']", "tial", "did you mean 'tail'"),
        ("Literal['equal'] | Path", "equl", "did you mean 'equal'"),
        ("Literal['equal'] | Path", "absent.csv", "no file absent.csv"),
        ("date | None", "01/07/2008", "YYYY-MM-DD"),
        ("rk.Confidence", 99, r"did you mean 0\.99"),
        ("rk.Prices", "us_stock", "did you mean 'us_stocks'"),
    ],
)
def test_a_wrong_value_is_refused(annotation, value, message):
    with pytest.raises(rk.InputError, match=message):
        parameter(annotation).check(value)


def test_reading_a_cell_runs_none_of_it(tmp_path):
    touch = f"open({str(tmp_path / 'ran')!r}, 'w')"
    assert list(parse_cell(f"x: {touch} = {touch}")) == ["x"]
    assert not (tmp_path / "ran").exists()


TYPES = ["int", "float", "str", "date", "Path", "rk.Prices", "list[int] | None", "dict[str, float]", "dict", "Any"]


@given(st.sampled_from(TYPES), st.text(max_size=12) | st.text("[]{}:,-~!&*.e019 \0", max_size=12))
def test_any_text_gives_a_stable_value_or_a_clear_error(annotation, text):
    checked = parameter(annotation)
    try:
        value = checked.parse(text)
    except rk.InputError:
        return
    assert repr(checked.check(value)) == repr(value)
