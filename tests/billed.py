"""A market small enough to bill by hand: for one hour, Alder sells to two loads at $30."""

import pandas as pd
from helpers import DAY, cents_by

import settle


def july(day):
    return f"2026-07-{day}"


def settle_day(day, town=60, mill=40, owner="Cedar", **config):
    hour = {"interval_start": f"{july(day)} 00:00"}
    resources = {"resource": ["GEN", "TOWN", "MILL"]}
    names = ["Alder", "Birch", owner]
    tables = {
        "resources": resources
        | {"participant": names, "kind": ["generator", "load", "load"], "location": "N"},
        "participants": {
            "participant": names,
            "name": names,
            "address": [f"1 {name} Road" for name in names],
        },
        "da_prices": hour | {"location": ["N"], "lmp": 30},
        "da_awards": hour | resources | {"mw": [town + mill, town, mill]},
    }
    config = DAY | {"operating_day": july(day), "hours": 1} | config
    return settle.run(settle.make_day(config, {name: pd.DataFrame(rows) for name, rows in tables.items()}))


def settle_portfolio(day):
    """With no pools, a change of one award moves that participant's money alone."""
    return settle_day(day, scope="portfolio")


def issue(first, last=None, out=None, **options):
    return settle.invoice(july(first), july(last or first), out, dry_run=False, **options)


def nets(billing):
    return cents_by(billing.invoices, "participant")


def all_invoices():
    return pd.concat([settle.open_billing(name).invoices for name in settle.billings()["billing"]])


def awarded(day, **mw):
    """A patch of the awards."""
    return {
        "da_awards": pd.DataFrame(
            {"resource": list(mw), "interval_start": f"{july(day)} 00:00", "mw": mw.values()}
        )
    }


def disputed(day=15, who="Birch", base=None, **mw):
    """A dispute with a what-if. By default the town took 50 MW, which gives Birch 300.00."""
    case = settle.open_dispute(july(day), who, f"Claim {len(settle.disputes())}")
    settle.whatif(base or july(day), patch=awarded(day, **(mw or {"TOWN": 50, "GEN": 90})), dispute=case.id)
    return settle.read_dispute(case)


def net_of(who, day=15):
    return cents_by(settle.lines(july(day)), "participant").get(who, 0)
