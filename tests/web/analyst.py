"""Someone who uses the console in Chromium, by the keyboard alone."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

from helpers import serving

_MOST_TABS = 300


class Analyst:
    """With SETTLE_PICTURES, each page is also saved in that folder."""

    def __init__(self, page, link):
        self.page, self.link, self.seen = page, link, 0
        self.main = page.get_by_role("main")

    def go(self, address, expected):
        self.page.goto(self.link.partition("/?")[0] + address)
        self.sees(expected)

    def tab_to(self, control):
        """Presses Tab until the control has the focus, which fails if it is hidden or out of the order."""
        target = control.first.element_handle()
        for _ in range(_MOST_TABS):
            if target.evaluate("control => control === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"Tab never reaches {control} on {self.page.url}")

    def control(self, name):
        return self.main.get_by_role("link", name=name).or_(self.main.get_by_role("button", name=name))

    def press(self, name, expected):
        self.tab_to(self.control(name))
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")
        self.sees(expected)

    def menu(self, name, expected):
        self.tab_to(self.page.get_by_role("navigation", name="Main").get_by_role("link", name=name))
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")
        self.sees(expected)

    def field(self, label):
        return self.main.get_by_label(re.compile(rf"^\s*{label}")) if isinstance(label, str) else label

    def type(self, label, text):
        self.tab_to(field := self.field(label))
        if field.first.evaluate("field => field.tagName") == "SELECT":
            field.first.select_option(text)
        elif field.first.get_attribute("type") == "file":
            field.first.set_input_files(text)
        else:
            field.first.fill(text)

    def tick(self, label):
        self.tab_to(self.main.get_by_label(label))
        self.page.keyboard.press("Space")

    def has_no(self, name):
        return self.control(name).count() == 0

    def unfold(self, title):
        self.tab_to(self.main.locator("summary", has_text=title))
        self.page.keyboard.press("Enter")

    def sees(self, words):
        self.main.get_by_text(words).filter(visible=True).first.wait_for()
        self.page.wait_for_load_state()
        self.seen += 1
        for width in (360, 1280):
            self.page.set_viewport_size({"width": width, "height": 800})
            assert self.page.evaluate("document.documentElement.scrollWidth") == width, self.page.url
            if folder := os.environ.get("SETTLE_PICTURES"):
                test = os.environ.get("PYTEST_CURRENT_TEST", "").rpartition("::test_")[2][:32]
                self.page.screenshot(path=Path(folder, f"{test}-{self.seen:02}-{width}.png"), full_page=True)

    def rows(self, table):
        """The texts of the cells of every table with this name."""
        rows = self.main.get_by_role("table", name=table).locator("tbody tr").all()
        return [[text.strip() for text in row.locator("td").all_inner_texts()] for row in rows]

    def download(self, name):
        self.tab_to(self.control(name))
        with self.page.expect_download() as download:
            self.page.keyboard.press("Enter")
        return Path(download.value.path()).read_text()


@contextmanager
def at_work(browser, *words):
    """An analyst at a new console. No page may fetch from elsewhere, or have a style or script blocked."""
    with serving(*words) as (_, link), browser.new_context() as context:
        page, addresses, complaints = context.new_page(), [], []
        page.set_default_timeout(30_000)
        page.on("request", lambda request: addresses.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.goto(link)
        yield Analyst(page, link)
    assert [text for text in complaints if "status of 400" not in text] == []
    assert {address.split("/")[2] for address in addresses} == {link.split("/")[2]}
