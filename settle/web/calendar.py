"""The calendar: the state of every day in the store."""

import calendar
from typing import Any

from starlette.responses import Response

import settle
from settle.web.asked import Asked
from settle.web.console import Console
from settle.web.routes import does, in_background, shows

_MONTHS_SHOWN = 3


def _home(console: Console, asked: Asked) -> Response:
    days, markets = settle.overview(console.store), []
    for market, own in days.groupby("market"):
        by_day = {
            row["day"]: row
            for row in own.assign(is_estimated=own["estimated_mwh"].notna()).to_dict("records")
        }
        months = sorted({f"{day:%Y-%m}" for day in by_day}, reverse=True)
        shown = [asked["month"]] if asked.get("month") in months else months[:_MONTHS_SHOWN]
        markets.append(
            {
                "name": market,
                "months": [_month(month, by_day) for month in shown],
                "others": [month for month in months if month not in shown],
                "count": len(own),
                "unbilled": None
                if (own["billing"] == "unknown").any()
                else int((own["billing"] != "billed").sum()),
                "estimated": int(own["estimated_mwh"].notna().sum()),
                "disputed": int((own["open_disputes"] > 0).sum()),
            }
        )
    return console.page(asked, "home", markets=markets)


def _month(month: str, by_day: dict[Any, Any]) -> dict[str, Any]:
    year, number = map(int, month.split("-"))
    dates = calendar.Calendar().itermonthdates(year, number)
    return {
        "first": f"{month}-01",
        "last": f"{month}-{calendar.monthrange(year, number)[1]}",
        "title": f"{calendar.month_name[number]} {year}",
        "cells": [(date, by_day.get(date)) if date.month == number else (None, None) for date in dates],
    }


def _demo(console: Console, asked: Asked) -> Response:
    def work() -> str:
        if len(settle.runs(console.store)):
            raise settle.SettleError("The demo is for an empty store, and this one has runs.")
        with console.scratch() as folder:
            for day in sorted(settle.init(folder, days=3).iterdir()):
                settle.run(day, store=console.store)
        return "/"

    return in_background(console, asked, "Settling the demo", work)


ROUTES = [shows("/", _home), does("/demo", _demo)]
