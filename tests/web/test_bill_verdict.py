import html
import re

from helpers import settled_once
from visiting import DATE, SMALL, Visitor, words


def test_the_console_uses_the_bills_own_days_and_gives_the_verdict():
    settled_once(SMALL)
    visitor = Visitor()
    bill = f"date,charge,amount,Tax\n{DATE},DA_ENERGY,-99999,-12.34\n".encode()
    page = visitor.submit("/reconcile", {"bill.csv": bill}, "bill", participant="Birch Light")
    assert "too much. 12.34 of the bill was not checked: Tax" in words(page)
    address = re.findall('href="(/download/claim.*?=html)"', page.text)[0]
    assert "Net correction requested" in visitor.get(html.unescape(address)).text
