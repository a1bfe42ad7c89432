"""Thousands of fees and period charges. Their speed is measured by benchmarks/many_rows.py."""

from helpers import cents_by, frame

import settle

COUNT = 1_000
CONFIG = {"market": "test", "operating_day": "2026-07-15", "timezone": "UTC", "hours": 1, "markets": ["DA"]}
MARKET = {
    "resources": "resource,participant,kind,location; G,Gen,generator,N; A,Ann,load,N; B,Bob,load,N",
    "da_awards": "resource,interval_start,mw; G,00:00,40; A,00:00,10; B,00:00,30",
    "da_prices": "location,interval_start,lmp; N,00:00,0",
    "obligations": "participant,basis,value; Ann,peak,3; Bob,peak,1; Gen,peak,0",
}


def run_with(**tables):
    texts = MARKET | tables
    return settle.run(settle.make_day(CONFIG, {name: frame(text) for name, text in texts.items()}))


def check_explanations(run, participant, charge, count):
    lines = settle.explain(run, participant, charge=charge)
    assert len(lines) == count
    assert all(line.agrees for line in lines)


def test_each_of_many_fees_has_its_own_rate_payers_and_payee():
    bases = ["load", "generation", "peak", "virtual"]
    rows = [f"F{n},{bases[n % 4]},{n / 100},Payee{n % 3}" for n in range(1, COUNT + 1)]
    run = run_with(fees=";".join(["fee,basis,rate,payee", *rows]))
    sizes = {"load": {"Ann": 10, "Bob": 30}, "generation": {"Gen": 40}, "peak": {"Ann": 3, "Bob": 1}}
    wanted = {}
    for n in range(1, COUNT + 1):  # the rate is n cents
        payers = sizes.get(bases[n % 4], {})
        wanted |= {(name, f"F{n}"): -size * n for name, size in payers.items()}
        if payers:
            wanted[f"Payee{n % 3}", f"F{n}"] = sum(payers.values()) * n
    assert cents_by(run.lines(), "participant", "description") == wanted
    line = run.lines().query("participant == 'Ann' and description == 'F100'").iloc[0]
    assert (line["quantity"], line["price"]) == (-10, 1)
    check_explanations(run, "Ann", "FEE", COUNT // 2)
    check_explanations(run, "Payee0", "FEE_INCOME", sum(name == "Payee0" for name, _ in wanted))


def test_each_of_many_period_charges_is_split_among_its_own_payers():
    splits = [",", "generation,", "peak,", ",Bob"]
    quarters = [{"Ann": 1, "Bob": 3}, {"Gen": 4}, {"Ann": 3, "Bob": 1}, {"Bob": 4}]
    rows = [f"I{n},Payee,{4 * n},day,{splits[n % 4]}" for n in range(1, COUNT + 1)]
    run = run_with(period_charges=";".join(["item,payee,amount,per,basis,payer", *rows]))
    wanted = {}
    for n in range(1, COUNT + 1):  # a quarter of the amount is n dollars
        wanted |= {(name, f"I{n}"): -100 * n * count for name, count in quarters[n % 4].items()}
        wanted["Payee", f"I{n}"] = 400 * n
    assert cents_by(run.lines(), "participant", "description") == wanted
    check_explanations(run, "Ann", "PERIOD_CHARGE", COUNT // 2)
    check_explanations(run, "Payee", "PERIOD_CREDIT", COUNT)
