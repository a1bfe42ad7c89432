"""An average price needs one direction."""

import pytest
from helpers import small_day

import settle


@pytest.mark.parametrize("pool", ["net", "gross"])
def test_only_a_group_that_mostly_buys_or_mostly_sells_has_a_price(pool):
    run = settle.run(
        small_day(
            {"scope": "portfolio", "energy": {"pool": pool}},
            resources="resource,participant,kind,location; B,P,storage,N; G,P,generator,N; "
            "HALF,Q,load,N; LESS,R,load,N",
            da_prices="location,interval_start,lmp; N,00:00,30",
            rt_prices="location,interval_start,lmp; N,00:00,40",
            da_awards="resource,interval_start,mw; B,00:00,2; G,00:00,8; HALF,00:00,9; LESS,00:00,9",
            rt_meter="resource,interval_start,mw; B,00:00,2; G,00:00,8; HALF,00:00,6; LESS,00:00,5.9",
        )
    )

    def prices(key):
        return settle.totals(run, by=key).set_index(key)["energy_price"].dropna().to_dict()

    # HALF trades 9 + 3 for a net of 6, and pays (270 - 120) / 6. LESS trades 12.1 for a net of 5.9.
    assert prices("resource") == {"G": 30, "HALF": 25}
    assert prices("participant") == {"P": 30, "Q": 25}
    assert prices("day") == {}
    assert "RT_ENERGY" not in prices("charge")
