"""The tariff's tables, and WRPC's weekly files."""

from dataclasses import replace

import pandas as pd

from settle.plugin import RESOURCE, Column, Table
from settle.plugin.files import FileLayout, Reader, Reading, Source, layout_reader, read_by_layout

TIMEZONE = "Asia/Kolkata"
CLASSES = ("seller", "nuclear", "solar", "wind", "infirm", "buyer", "buyer_re", "buyer_super_re", "link")


def _rate(name: str, about: str, header: str, unit: str = "paise/kWh") -> Column:
    return Column(name, "number", about, False, unit, (header,))


TABLES = [
    Table(
        "dsm_entities",
        "The entities to settle. Each must also be in `resources`.",
        (
            RESOURCE,
            Column("class", "text", "Which rules it is billed by", choices=dict.fromkeys(CLASSES, ())),
            Column(
                "rate",
                "number",
                "Used where its file has no rate; for wind and solar, before the ACP",
                False,
                "Rs/MWh",
                negative=False,
            ),
        ),
        ("resource",),
    ),
    Table(
        "dsm_blocks",
        "Every block of 15 minutes: WRPC's weekly zip or its files, as published.",
        (
            replace(RESOURCE, aliases=(*RESOURCE.aliases, "Constituents")),
            Column(
                "frequency",
                "number",
                "The grid's frequency",
                unit="Hz",
                aliases=("Freq(Hz)",),
                negative=False,
            ),
            Column("actual_mwh", "number", "A buyer's drawal, or a seller's injection", unit="MWh"),
            Column("schedule_mwh", "number", "Its schedule", unit="MWh"),
            Column("sras_mwh", "number", "Secondary reserve, which is added to the schedule", unit="MWh"),
            _rate("normal_rate", "For buyers and links", "Normal Rate (p/Kwh)"),
            _rate("variable_charges", "For a seller that has it", "Gen Variable Charges (p/Kwh)"),
            _rate("hybrid_rate", "For a seller that has it", "Wt. Avg. Hybrid Rate (p/Kwh)"),
            _rate("reference_rate", "For a seller that has it", "Ref. Rate (p/Kwh)"),
            _rate(
                "ppa_rate",
                "For wind, solar and infirm power; WRPC's header has the wrong unit",
                "RE Gen PPA Rate (p/Mwh)",
                "Rs/MWh",
            ),
            _rate(
                "exchange_price", "The ACP, for those with a PPA rate of 0", "Wt.Avg. ACP DAM Rate (p/Kwh)"
            ),
            Column(
                "capacity_mwh",
                "number",
                "For wind and solar",
                False,
                "MWh",
                ("WS Seller Capacity (Mwh)",),
                negative=False,
            ),
        ),
        ("resource",),
        "RT",
    ),
    Table(
        "dsm_outages",
        "Forced outages. A seller's block is settled flat if an outage covers any part of it.",
        (
            RESOURCE,
            Column("start", "time", "May lie before the day"),
            Column("end", "time", "May lie after the day"),
        ),
        ("resource",),
        "span",
    ),
]

_BLOCK = {"resource": "Constituents", "date": "Date", "interval_start": "Time"}
_BLOCKS = FileLayout(columns=_BLOCK | {"frequency": "Freq(Hz)"}, minutes=15, timezone=TIMEZONE)
_RECEIVABLE, _PAYABLE = (
    FileLayout(
        columns=_BLOCK | {"amount": f"DSM {side} (Rs.)"},
        fill={"charge": "DSM"},
        minutes=15,
        timezone=TIMEZONE,
    )
    for side in ("Receivable", "Payable")
)


def _read_bill(source: Source, reading: Reading) -> pd.DataFrame:
    received, paid = (
        read_by_layout(source, "statement", layout, reading) for layout in (_RECEIVABLE, _PAYABLE)
    )
    return received.assign(amount=received["amount"] - paid["amount"])


READERS: list[Reader] = [
    replace(reader, members="*_DSM-2024_Data.csv", only_for="dsm_entities")
    for reader in (
        layout_reader("wrpc_blocks", "WRPC weekly deviation account: the blocks", ("dsm_blocks",), _BLOCKS),
        replace(
            layout_reader(
                "wrpc_bill", "WRPC weekly deviation account: the amounts billed", ("statement",), _RECEIVABLE
            ),
            read=_read_bill,
        ),
    )
]
