"""Reopening a dispute in the console."""

from billed import disputed, settle_portfolio
from visiting import Visitor

import settle


def test_the_form_takes_a_notice_only_if_a_version_will_be_issued():
    settle_portfolio(15)
    upheld = settle.uphold(disputed(TOWN=50))
    denied = settle.deny(disputed(TOWN=45), "The meter is right.")
    visitor = Visitor()
    assert 'name="notice"' not in visitor.see("/dispute/reopen", id=denied.id).text
    page = visitor.see("/dispute/reopen", id=upheld.id)
    assert 'name="notice"' in page.text
    visitor.confirm(page, reason="In error", notice="Put back.")
    assert settle.open_run().manifest.notice == "Put back."
