"""Each line's last word: its currency, the unit of its price, its multiplier and its value."""

import warnings

import numpy as np
import pandas as pd

from riskkit.common.checks import Array
from riskkit.data.currencies import QUOTED_IN_HUNDREDTHS, cash_in, currency_of
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.headers import LOTS
from riskkit.data.io.statements.quotes import Currencies, codes_of
from riskkit.data.io.statements.reconciliation import Proof
from riskkit.data.io.statements.symbols import looks_like_bond
from riskkit.data.words import plain
from riskkit.errors import RiskkitWarning, listing


def add_currencies(lines: pd.DataFrame, currencies: Currencies) -> None:
    """``currency`` is the price's as written, or the cash's own; ``values_in`` is the code of the stated value."""
    lines["currency"], lines["listing"] = currencies.price, currencies.listing
    lines["values_in"] = codes_of(np.where(currencies.value == "", currencies.price, currencies.value))
    cash = lines.loc[lines["class"] == "cash", ["asset", "name", "currency"]]
    lines.loc[cash.index, "currency"] = [
        cash_in(asset) or cash_in(name) or currency_of(own).code for asset, name, own in cash.itertuples(index=False)
    ]


def add_values(
    lines: pd.DataFrame, columns: Columns, currencies: Currencies, proof: Proof, reader: Reader
) -> pd.DataFrame:
    """Add the ``unit``, the ``multiplier`` and the ``value`` in the price's currency; and return the checks."""
    is_cash, codes = (lines["class"] == "cash").to_numpy(), codes_of(lines["currency"].to_numpy())
    values_in_pence = _add_sizes(lines, columns, proof)
    if "side" not in columns.of:  # a short may show in the value alone
        is_short = proof.is_checked & (proof.stated * lines["price"] < 0)
        lines["quantity"] = lines["quantity"].mask(is_short, -abs(lines["quantity"]))

    is_converted = (lines["values_in"] != codes).to_numpy()
    is_unknown = is_cash & lines["quantity"].isna() & is_converted & (proof.rate == 1) & (lines["values_in"] != "")
    if is_unknown.any():
        cause = f"{is_unknown.idxmax()} gives foreign cash only in another currency."
        raise reader.unsettled(cause, "value", "its own column")
    lines["quantity"] = lines["quantity"].fillna(pd.Series(proof.stated / proof.rate, lines.index))
    lines.loc[is_cash, ["price", "multiplier", "unit"]] = 1.0

    computed = lines["quantity"] * lines["price"] * lines["multiplier"] * lines["unit"]
    stated = np.copysign(proof.stated, lines["quantity"].where(lines["quantity"] != 0, 1))
    # With no price to tell, a value among several currencies may be in its own or in the account's.
    is_doubtful = is_converted | ((currencies.value == "") & (len(set(codes) - {""}) > 1))
    lines["value"], lines["is_proved"] = computed.fillna(stated.mask(is_doubtful)), proof.is_checked
    lines["other_value"] = stated.where(is_converted & computed.isna())
    as_stated = computed * proof.rate * np.where(values_in_pence, 100, 1)
    checks = {"row": columns.rows + 1, "what": lines["asset"], "stated": stated, "computed": as_stated}
    return pd.DataFrame(checks | {"agrees": proof.agrees})[proof.is_checked]


def _add_sizes(lines: pd.DataFrame, columns: Columns, proof: Proof) -> np.ndarray:
    """A proved hundredth is pence or percent of face, and a larger size a future. Returns whose values are pence."""
    written = [currency_of(each) for each in lines["currency"]]
    units, classes = np.array([each.unit for each in written]), lines["class"].to_numpy(dtype=object)
    is_hundredth = proof.is_checked & np.isclose(proof.multiplier, 0.01)
    may_be_pence = np.isin([each.code for each in written], QUOTED_IN_HUNDREDTHS) & (classes == "stock")
    in_pence = is_hundredth & ((units == 0.01) | may_be_pence)
    values_in_pence = proof.is_checked & (proof.multiplier == 1) & (units == 0.01)
    lines["unit"] = np.select([in_pence | values_in_pence, proof.is_checked], [0.01, 1], units)

    multipliers = np.where(in_pence, 1, proof.multiplier)
    is_fund = (classes == "bond") & (multipliers == 1) & ~in_pence & ~lines["name"].map(looks_like_bond)
    classes = np.select([is_fund, (classes == "stock") & is_hundredth & ~in_pence], ["stock", "bond"], classes)
    is_contract = (classes == "stock") & (multipliers > 1) & (proof.is_checked | lines["code"].notna())
    lines["class"] = np.where(is_contract, "future", classes)
    lines["multiplier"] = _with_usual(multipliers, lines, columns)
    return values_in_pence


def _with_usual(multipliers: Array, lines: pd.DataFrame, columns: Columns) -> Array:
    """The multipliers, with a usual one and a warning where neither a column nor a value gave it."""
    unknown, classes = np.isnan(multipliers), lines["class"]
    is_listed = unknown & (classes == "option") & lines["option"].notna()
    is_face = unknown & (classes == "bond") & lines["name"].map(looks_like_bond) & (abs(lines["quantity"]) >= 1000)
    # In Turkish, a lot is one share.
    in_lots = plain(columns.name("amount")) in set(LOTS) - {"lot"} and "multiplier" not in columns.of
    is_unsized = unknown & ~is_listed & (((classes == "future") & lines["code"].notna()) | in_lots)
    hows = "100 units, as a listed option is", "a face value, priced in percent", "one unit"
    for assumed, how in zip((is_listed, is_face, is_unsized), hows, strict=True):
        if assumed.any():
            warnings.warn(
                "There is no column headed multiplier, and no value shows one, so each of "
                f"{listing(lines['asset'][assumed], 4)} is taken as {how}.",
                RiskkitWarning,
                stacklevel=7,
            )
    return np.select([is_listed, is_face, unknown], [100, 0.01, 1], multipliers)
