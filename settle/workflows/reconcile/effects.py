"""Why an amount differs: by its quantity or its price, and in which part of the price."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from settle.base.errors import refusal
from settle.base.money import MICRO
from settle.workflows.reconcile.mapping import PARTS

EFFECTS = [
    "ours_mwh",
    "theirs_mwh",
    "ours_price",
    "theirs_price",
    "quantity_effect_cents",
    "price_effect_cents",
]


def in_parts(lines: pd.DataFrame, labels: Mapping[str, str], run: str) -> pd.DataFrame:
    """Our lines, with those of a charge that the bill gives in parts split into CODE.energy and so on."""
    parted = sorted({code.partition(".")[0] for code in labels if "." in code})
    if not parted:
        return lines
    pieces = [lines[~lines["charge"].isin(parted)].astype({"charge": "str"})]
    for code in parted:
        own = lines[lines["charge"] == code]
        cents = {part: own[f"{part}_cents"] for part in PARTS[1:]}
        lacking = [part for part in cents if f"{code}.{part}" in labels and cents[part].isna().any()]
        if lacking or (cents["congestion"].isna() & cents["loss"].isna()).any():
            message = (
                f"the bill splits {code} into price components, but the prices of {run} have no "
                f"{' or '.join(lacking or PARTS[1:])}"
            )
            raise refusal(
                message,
                f"Settle the day with prices that include their components, or map all the parts to {code}.",
            )
        known = {part: values.fillna(0).astype("int64") for part, values in cents.items()}
        known = {"energy": own["amount_cents"] - known["congestion"] - known["loss"]} | known
        counted = set[str]()
        for part, amounts in known.items():
            label = labels.get(name := f"{code}.{part}", name)
            # The same MWh are behind each part, and count once where parts are compared together.
            quantity = own["quantity"] * (label not in counted)
            pieces.append(own.assign(charge=name, amount_cents=amounts, quantity=quantity, price=np.nan))
            counted.add(label)
    return pd.concat(pieces, ignore_index=True)


def their_energy(lines: pd.DataFrame) -> pd.Series:
    """A bill's MWh in our sign. They take that of amount / price, as bills often print none."""
    direction = np.sign(lines["amount"] / MICRO * lines["price"])
    return pd.Series(lines["mwh"].abs() * direction).where(direction != 0, lines["mwh"] * lines["sign"])


def with_effects(items: pd.DataFrame) -> pd.DataFrame:
    """The quantity effect is (their MWh - ours) x our price, and the price effect is the rest.

    A line that only one side has is all quantity. The effects are blank where a side gives no MWh.
    """
    ours, theirs, amounts = items["ours_mwh"].round(6), items["theirs_mwh"].round(6), items["theirs_cents"]
    # A share of a pool shows the payer's MWh as they are, and its price takes the sign.
    theirs = theirs.where(~items["is_share"].astype(bool), theirs.abs())
    price, difference = items["ours_value"] / ours.where(ours != 0), amounts - items["ours_cents"]
    exact = ((theirs - ours) * price * 100).round(6)
    by_quantity = (np.sign(exact) * np.floor(exact.abs() + 0.5)).mask((ours == 0) | (theirs == 0), difference)
    by_quantity = by_quantity.mask(ours == theirs, 0).mask(ours.isna() | theirs.isna()).astype("Int64")
    return items.assign(
        ours_mwh=ours + 0.0,
        theirs_mwh=theirs + 0.0,
        ours_price=price.round(6),
        theirs_price=(amounts / 100 / theirs.where(theirs != 0)).round(6),
        quantity_effect_cents=by_quantity,
        price_effect_cents=difference - by_quantity,
    )
