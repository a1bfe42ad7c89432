import pytest
from helpers import CASES, chromium

import settle


@pytest.mark.browser
def test_the_statement_in_a_browser():
    file = settle.statement(settle.run(CASES / "two-settlement"), "out", participant="Alder Power")[
        0
    ].resolve()
    with chromium() as browser:
        for width in (1280, 360):
            page, requests, complaints = browser.new_page(viewport={"width": width, "height": 800}), [], []
            page.on("request", lambda request, seen=requests: seen.append(request.url))
            page.on(
                "console", lambda message, seen=complaints: seen.append(message.text)
            )  # a blocked request shows here
            page.goto(file.as_uri())
            assert page.inner_text("#net").split() == ["$7,928.69", "due", "to", "you"]
            assert page.locator("#charges").bounding_box()["y"] < 600
            charts = page.locator("figure > svg").all()
            assert [chart.bounding_box()["width"] > 250 for chart in charts] == [True] * 3
            assert [chart.locator("path[fill=none], rect").count() for chart in charts] == [2, 2, 2]
            page.get_by_text("TINY").click()
            assert page.get_by_role("cell", name="1.01", exact=True).is_visible()
            assert page.evaluate("document.documentElement.scrollWidth") == width
            assert (requests, complaints) == ([file.as_uri()], [])
