"""Step 2: chooses each hour's adder."""

import numpy as np
import pandas as pd

from settle.plugin import Day, Ledger
from settle.plugin.arrays import MICRO, MWH, Floats, millionths
from settle.plugin.wording import short_list

from .program import Program, solve
from .protection import protection_of
from .settings import DpaSettings, is_on


def _floor(day: Day, ledger: Ledger) -> Floats:
    """The lowest adder in each hour at which no unserved buyer would want to buy."""
    wishes = protection_of(day).wishes
    if day.settings(DpaSettings).recourse == "hold":
        above = millionths(np.maximum(wishes, 0)) > 0
        if above.any():
            buyers = day.resources.names[np.flatnonzero(above.any(1))]
            ledger.warn(
                f"Bids above the given price were not served: {short_list(buyers)}, in hours ending "
                f"{short_list(np.array(day.clock.labels)[above.any(0)])}. "
                "The Dual Pricing Algorithm (DPA) only stops those prices from falling. "
                'To raise them to the bids, set dpa.recourse = "lift".',
                "unserved_bid",
            )
        wishes = np.minimum(wishes, 0)
    return np.asarray(wishes.max(0, initial=-np.inf))


def choose_adders(day: Day, ledger: Ledger) -> None:
    """Solves the linear program, and keeps its adders with the run."""
    if not is_on(day):
        return
    who = protection_of(day)
    surplus = who.surplus_cents(ledger)
    settings, rows = day.settings(DpaSettings), np.flatnonzero(who.hours.any(1))
    program = Program(
        surplus=surplus[rows] / 100,
        exposure=who.energy[rows] * who.hours[rows] * (day.resources.side[rows, None] / MWH),
        floor=_floor(day, ledger),
        scale=np.maximum(np.abs(who.mean_price), 1),
        load=who.load_mwh.sum(0),
        penalty=settings.penalty,
        uniform=settings.conditioning == "uniform",
    )
    solved, status = solve(program)
    adders = millionths(solved)
    hours = {"hour": np.arange(day.clock.hours), "hour_ending": day.clock.labels}
    ledger.keep("dpa_adders", pd.DataFrame(hours | {"given_price": who.mean_price, "adder": adders / MICRO}))
    ledger.keep("dpa_solver", pd.DataFrame({"status": [status], "objective": [program.objective(solved)]}))


def published_adders(ledger: Ledger) -> pd.DataFrame:
    """Each hour's adder, as the run keeps it."""
    table = ledger.working("dpa_adders")
    if table is None:
        raise LookupError("the run has no DPA adders")
    return table
