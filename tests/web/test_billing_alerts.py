from billed import july, settle_day
from visiting import Visitor, is_refusal

import settle


def test_an_alert_refuses_the_issuing_of_a_billing():
    for day in range(15, 20):
        settle_day(day)
    settle_day(20, town=600)
    visitor = Visitor()
    page = visitor.confirm(visitor.see("/billing", first=july(15), last=july(20)))
    assert is_refusal(page, 400, "2026-07-20 moves $19,200.00")
    assert settle.billings().empty
