import pytest

from riskkit.workbench.remedies import as_controls, as_flags, as_parameters

NAMES = ["gaps", "shocks", "proxies", "unpriced", "currencies", "multipliers", "currency", "history"]
FLAGS = {name: f"--{name}" for name in NAMES} | {"side": "--read-positions side="}
PARAMETERS = [*NAMES, "positions_reading"]
LABELS = {name: name.title() for name in FLAGS}


@pytest.mark.parametrize(
    ("message", "flag", "parameter", "control"),
    [
        (
            "Use changes (shocks='absolute' in a risk estimate).",
            "Use changes (--shocks absolute).",
            "Use changes (-p shocks=absolute).",
            'Use changes (the control "Shocks" set to absolute).',
        ),
        (
            "No. Set gaps to drop_days or fill.",
            "No. Use --gaps drop_days or fill.",
            "No. Use -p gaps=drop_days or fill.",
            'No. Use the control "Gaps" set to drop_days or fill.',
        ),
        (
            "Name one with the option proxies, or go on with unpriced=skip.",
            "Name one with --proxies, or go on with --unpriced skip.",
            "Name one with -p proxies=..., or go on with -p unpriced=skip.",
            'Name one with the control "Proxies", or go on with the control "Unpriced" set to skip.',
        ),
        (
            "The option history=backfill keeps them.",
            "--history backfill keeps them.",
            "-p history=backfill keeps them.",
            'The control "History" set to backfill keeps them.',
        ),
        (
            "Say currencies={'SHEL': 'GBp'}, or give the option side=none.",
            "Say --currencies SHEL=GBp, or give --read-positions side=none.",
            "Say -p 'currencies={SHEL: GBp}', or give -p 'positions_reading={side: none}'.",
            'Say the control "Currencies" set to SHEL: GBp, or give the control "Side" set to none.',
        ),
    ],
)
def test_a_remedy_is_named_as_the_user_would_give_it(message, flag, parameter, control):
    assert as_flags(message, FLAGS) == flag
    assert as_parameters(message, PARAMETERS) == parameter
    assert as_controls(message, LABELS) == control


def test_a_sentence_for_every_place_is_cut_short_only_in_a_view():
    message = (
        "Name it with the option currency: currency='EUR' in Python, --currency EUR on the command line, or "
        "currency=EUR in a report."
    )
    assert as_flags(message, FLAGS) == as_parameters(message, PARAMETERS) == message
    assert as_controls(message, LABELS) == 'Name it with the control "Currency".'


def test_ordinary_words_and_other_names_stay():
    message = "The history has gaps in /data/gaps=1.csv. An option needs scale=0.01, or set the currency."
    assert as_flags(message, FLAGS) == as_controls(message, LABELS) == as_controls(message, {}) == message
