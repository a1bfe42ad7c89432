import pytest
from helpers import CASES, cents_by, copied, edit, refused, settled, written

import settle

HEADER = "contract,seller,buyer,source,sink,mw,price,market,start,end\n"


def contracted(*rows, case="contract-hedge"):
    written(copied(case) / "bilaterals.csv", HEADER + "\n".join(rows))
    return "day"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["C,X,X,A,B,1,,,,"], "also the seller"),
        (["C,X,Y,A,B,-1,,,,"], "cannot be negative"),
        (["C,X,Y,A,Q,1,,,,"], "unknown location"),
        (["C,X,Y,A,B,1,,,,2026-07-15 00:30", "C,X,Z,A,B,1,,,2026-07-15 00:30,"], "different buyer or seller"),
        (["C,X,Y,A,B,1,,RT,,"], "not settled"),
    ],
)
def test_a_faulty_contract_is_named(rows, words):
    refused(lambda: settle.load_day(contracted(*rows), {"markets": ["DA"]}), "bilaterals.csv, row", words)


def test_a_contract_that_changes_within_the_hour_has_one_line():
    run = settle.run(
        contracted("C,X,Y,A,B,10,1.001,,,2026-07-15 00:30", "C,X,Y,A,B,10,2.001,,2026-07-15 00:30,")
    )
    lines = run.lines("X").set_index("charge")
    assert lines.loc["CONTRACT_PAYMENT", ["quantity", "amount_cents"]].tolist() == [10, 1501]
    assert all(line.agrees for name in "XY" for line in settle.explain(run, name))


def test_a_contract_settles_at_the_price_with_the_dpa_adder():
    location = settle.load_day(CASES / "dpa-single-period").resources["location"].iloc[0]
    day = contracted(f"C,X,Y,{location},{location},10,,,,", case="dpa-single-period")
    run = settle.run(day, {"make_whole.method": "dpa"})
    assert cents_by(run.lines("X"), "charge") == {"CONTRACT_ENERGY": -65556}  # 10 x (60 + 5.555556)
    assert settle.explain(run, "X")[0].agrees


def test_a_portfolio_pays_its_fees_and_has_no_fee_income():
    found = settled(CASES / "fees", {"scope": "portfolio"})
    assert found["NIGHT", "FEE"] == -1000
    assert ("", "FEE_INCOME") not in found


def test_a_fee_is_explained_down_to_its_row():
    edit(copied("fees") / "fees.csv", "Bids,virtual", "Bids,Virtuals")
    (line,) = settle.explain(settle.run("day"), "Cedar Trading", charge="FEE")
    assert (line.detail, line.terms[0].calculation) == ("Bids", "-20 MWh x 0.085")
    assert line.terms[0].sources == ["da_awards.csv rows 12-13", "fees.csv row 5"]
