"""An uploaded day reads the files of its stage. L buys 1 MWh at 10 at first, and 2 MWh in the end."""

from visiting import Visitor

import settle

FILES = {
    "day.toml": 'market = "m"\noperating_day = 2026-07-15\ntimezone = "UTC"\nhours = 1\n'
    'scope = "portfolio"\nmarkets = ["DA"]\n[files]\nda_awards = "awards_{stage}.csv"',
    "resources.csv": "resource,participant,kind,location\nL,A,load,N",
    "da_prices.csv": "location,hour_ending,lmp\nN,1,10",
    "awards_initial.csv": "resource,hour_ending,mw\nL,1,1",
    "awards_final.csv": "resource,hour_ending,mw\nL,1,2",
}


def test_an_upload_reads_the_stage_asked_for_or_else_the_highest_so_far():
    visitor = Visitor()

    def uploaded(files, **fields):
        visitor.confirm(visitor.submit("/upload", {n: text.encode() for n, text in files.items()}, **fields))
        run = settle.open_run()
        return run.stage, run.lines()["amount_cents"].sum()

    assert uploaded(FILES) == ("initial", -1000)
    assert uploaded(FILES, stage="final") == ("final", -2000)
    assert uploaded(FILES | {"awards_final.csv": "resource,hour_ending,mw\nL,1,3"}) == ("final", -3000)
