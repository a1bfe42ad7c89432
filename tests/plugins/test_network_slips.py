"""Slips in the network's tables that would change the new prices."""

from helpers import refused, small_day

TABLES = {
    "resources": "resource,participant,kind,location; GEN,A,generator,North; MILL,B,load,South",
    "da_prices": "location,interval_start,lmp; North,00:00,20; South,00:00,20",
    "da_awards": "resource,interval_start,mw; GEN,00:00,10; MILL,00:00,10",
    "offers": "resource,mw,price; GEN,50,20",
}
REPRICED = {"markets": ["DA"], "pricing.method": "lmp"}


def test_a_misspelt_location_does_not_get_a_factor_of_zero():
    network = {
        "constraints": "constraint,limit_mw; LINE,99",
        "shift_factors": "constraint,location,factor; LINE,Nroth,1",
    }
    refused(lambda: small_day(REPRICED, **TABLES, **network), "'North'", code="unknown_location")


def test_losses_need_factors_for_the_market():
    factors = "market,location,factor; RT,North,0.02"
    config = REPRICED | {"pricing.losses": True}
    refused(lambda: small_day(config, **TABLES, loss_factors=factors), code="missing_row")
