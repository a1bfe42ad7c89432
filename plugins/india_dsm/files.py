"""The tariff's tables, and WRPC's weekly files."""

from dataclasses import replace

import pandas as pd

from settle.plugin import RESOURCE, Column, Table
from settle.plugin.files import FileLayout, Reader, Reading, Source, layout_reader, read_by_layout

from .rates import BUYERS

TIMEZONE = "Asia/Kolkata"
CLASSES = ("seller", "nuclear", "solar", "wind", "infirm", "infirm_thermal", *BUYERS, "link")


def _rate(name: str, about: str, header: str, unit: str = "paise/kWh") -> Column:
    return Column(name, "number", about, False, unit, (header,))


TABLES = [
    Table(
        "dsm_entities",
        "The entities to settle. Each must also be in `resources`.",
        (
            RESOURCE,
            Column(
                "class",
                "text",
                "The entity's class, which decides the rules that it is billed by",
                choices=dict.fromkeys(CLASSES, ()),
            ),
            Column(
                "rate",
                "number",
                "The rate to use where the entity's file has none. "
                "For wind and solar, it takes priority over the exchange price (ACP)",
                False,
                "Rs/MWh",
                negative=False,
            ),
        ),
        ("resource",),
    ),
    Table(
        "dsm_blocks",
        "The data for every block of 15 minutes. Use WRPC's weekly zip, or the files in it, as published.",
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
            Column("schedule_mwh", "number", "The entity's schedule", unit="MWh"),
            Column("sras_mwh", "number", "Secondary reserve, which is added to the schedule", unit="MWh"),
            _rate(
                "normal_rate", "The rate for buyers, links and thermal infirm power", "Normal Rate (p/Kwh)"
            ),
            _rate(
                "variable_charges",
                "A seller's rate, if its file has this column",
                "Gen Variable Charges (p/Kwh)",
            ),
            _rate(
                "hybrid_rate", "A seller's rate, if its file has this column", "Wt. Avg. Hybrid Rate (p/Kwh)"
            ),
            _rate("reference_rate", "A seller's rate, if its file has this column", "Ref. Rate (p/Kwh)"),
            _rate(
                "ppa_rate",
                "The PPA rate for wind, solar and infirm power. WRPC's header shows the wrong unit",
                "RE Gen PPA Rate (p/Mwh)",
                "Rs/MWh",
            ),
            _rate(
                "exchange_price",
                "The exchange price (ACP), for entities whose PPA rate is 0",
                "Wt.Avg. ACP DAM Rate (p/Kwh)",
            ),
            Column(
                "capacity_mwh",
                "number",
                "The capacity of a wind or solar seller",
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
        "Forced outages. If an outage covers any part of a seller's block, the block is settled flat: the "
        "deviation x the rate, with no bands.",
        (
            RESOURCE,
            Column("start", "time", "When the outage starts. This may be before the day"),
            Column("end", "time", "When the outage ends. This may be after the day"),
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
