"""A gap in the prices points to a row whose location may be misspelt."""

from helpers import refused, small_day


def gap(other_rows):
    def load():
        return small_day(
            {"hours": 2, "scope": "portfolio", "markets": ["DA"]},
            resources="resource,participant,kind,location; L,P,load,MILLTOWN",
            da_prices=f"location,interval_start,lmp; MILLTOWN,00:00,30; {other_rows}",
            da_awards="resource,interval_start,mw; L,00:00,1; L,01:00,1",
        )

    return str(refused(load, code="missing_price"))


def test_a_gap_names_a_similar_location_and_its_row():
    assert "Row 3 of DataFrame da_prices has 'MILLTOWN.'" in gap("MILLTOWN.,01:00,30")


def test_a_similar_location_with_all_its_prices_is_no_misspelling():
    assert "MILLTOWN2" not in gap("MILLTOWN2,00:00,30; MILLTOWN2,01:00,30")
