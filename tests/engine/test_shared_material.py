"""Other people's data, which is not in this repository. It is read where it lies, if it is there."""

from decimal import Decimal

import pandas as pd
import pytest
from helpers import ROOT, cents_by, cli, csv_rows

import settle

SHARED = ROOT.parent / "shared"
pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="the operators' files and RTS-GMLC are not here")


def test_rts_gmlc_meets_prescient_and_has_statements():
    case = SHARED / "cases/rts-gmlc"
    run = settle.run(case, {"make_whole.stages": ["RT"], "make_whole.hours": "day"})
    ours = cents_by(run.lines(), "resource", "charge")
    for plant in pd.read_csv(case / "expected/prescient.csv").itertuples():
        energy = sum(ours.get((plant.resource, code), 0) for code in ("DA_ENERGY", "RT_IMBALANCE"))
        assert energy / 100 == pytest.approx(plant.energy_revenue, abs=0.25)
        assert ours.get((plant.resource, "RT_MAKE_WHOLE"), 0) / 100 == pytest.approx(plant.uplift, abs=0.25)
    assert (
        len(settle.statement(run, "out")) == 2 * pd.read_csv(case / "resources.csv")["participant"].nunique()
    )


def test_convert_gives_every_spot_value():
    spots = pd.read_csv(SHARED / "iso/spot_values.csv", dtype=str, keep_default_na=False)
    for (file, market), wanted in spots.groupby(["file", "market"]):
        rows = csv_rows(cli("convert", SHARED / "iso" / file, "--market", market).stdout)
        found = {(row["location"], row["interval_start"]): row for row in rows}
        for spot in wanted.to_dict("records"):
            row = found[spot["location"], spot["interval_start_utc"]]
            length = pd.Timestamp(row["interval_end"]) - pd.Timestamp(row["interval_start"])
            assert length.total_seconds() == 60 * Decimal(spot["minutes"])
            for name in ("lmp", "congestion", "loss"):
                assert (row[name] and Decimal(row[name])) == (spot[name] and Decimal(spot[name]))
