"""The console shows an alert as a refusal."""

from helpers import settled_once
from visiting import SMALL, Visitor, day_files, is_refusal

import settle


def test_an_upload_with_an_alert_is_refused():
    settled_once(SMALL)
    files = {name: data for name, data in day_files().items() if not name.startswith("rt_")}
    page = Visitor().submit("/upload", files)
    assert is_refusal(page, 400, "Alert less_data")
    assert is_refusal(page, 400, "--accept less_data on the command line")
    assert len(settle.runs()) == 1
