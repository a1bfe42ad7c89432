"""Translates an operator's charge names and sign into ours."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from settle.base.arrays import named_rows
from settle.base.errors import refusal
from settle.base.money import MICRO
from settle.base.problems import Problems
from settle.base.words import bare_word, did_you_mean
from settle.engine.loading import PathLike, parse_for, table_of_day
from settle.model.schema import Column, Table
from settle.model.toml_files import read_toml
from settle.reading.day.intake import Intake
from settle.store.run import Run

_TABLE = Table(
    "mapping",
    "",
    (
        Column(
            "their_charge", "text", "", aliases=("theirs", "their name", "name", "operator charge", "from")
        ),
        Column("charge", "text", "", aliases=("ours", "our charge", "our name", "code", "to")),
        Column("sign", "number", "", required=False),
    ),
    ("their_charge", "charge"),
)
PARTS = ("energy", "congestion", "loss")
MappingData = PathLike | pd.DataFrame | Mapping[str, Any]


@dataclass
class ChargeMap:
    """Each of their names, squashed, with our codes for it and the sign that turns their amount into ours."""

    sign: int = 1
    codes: dict[str, list[str]] = field(default_factory=dict)
    signs: dict[str, int] = field(default_factory=dict)
    own: dict[str, list[str]] = field(default_factory=dict)  # our codes and titles, which need no entry
    accepted: set[str] = field(default_factory=set)

    def groups(self, their_names: Iterable[str]) -> dict[str, tuple[str, ...]]:
        """Our codes for each of their names. Names that share a code are compared as one group."""
        found = {name: set((self.own | self.codes).get(bare_word(name), ())) for name in their_names}
        parted = {code.partition(".")[0] for codes in found.values() for code in codes if "." in code}
        for codes in found.values():  # a whole charge beside one of its parts stands for all of them
            codes |= {f"{code}.{part}" for code in codes & parted for part in PARTS}
            codes -= parted
        for codes in list(found.values()):
            touching = [name for name, other in found.items() if other & codes]
            found |= dict.fromkeys(touching, set().union(*(found[name] for name in touching)))
        return {name: tuple(sorted(codes)) for name, codes in found.items()}

    def sign_of(self, their_name: str) -> int:
        return self.signs.get(bare_word(their_name), self.sign)


def read_mapping(
    data: MappingData | None, runs: Sequence[Run], sign: int | None, problems: Problems
) -> ChargeMap:
    """From TOML (`sign`, `accept` and `[charges]`), or from a table of their_charge, charge and sign."""
    name = str(data) if isinstance(data, str | Path) else "the mapping"
    accept: Any = []
    if data is None or isinstance(data, Mapping) or name.lower().endswith(".toml"):
        values = dict(data or {}) if data is None or isinstance(data, Mapping) else read_toml(Path(name))
        if sign is not None and _checked_sign(values.get("sign", sign), name) != sign:
            message = f"this sign is the opposite of the one in {name}"
            raise refusal(message, "Give the sign in one place only.", option="sign", code="two_signs")
        sign = values.pop("sign", sign)
        charges = values.pop("charges", {})
        accept = values.pop("accept", [])
        if values or not isinstance(charges, Mapping):
            remedy = 'Write sign = -1, then under [charges] lines such as "Their name" = "DA_ENERGY".'
            raise refusal(
                "a mapping can contain only sign, accept and [charges]",
                remedy,
                file=name,
                value=next(iter(values), None),
            )
        entries = [(theirs, *_codes_and_sign(ours)) for theirs, ours in charges.items()]
    else:
        day = runs[0].day
        rows = table_of_day(parse_for(day, _TABLE, data), Intake(_TABLE, day.config, problems))
        problems.raise_any()
        entries = [
            (r.their_charge, r.charge, None if pd.isna(r.sign) else r.sign / MICRO) for r in named_rows(rows)
        ]
    titles = {code: charge.title for run in runs for code, charge in run.manifest.charges.items()}
    own = {bare_word(text): [code] for code, title in titles.items() for text in (title, code)}
    mapping = ChargeMap(1 if sign is None else _checked_sign(sign, name), own=own)
    known = {bare_word(f"{code}.{part}"): f"{code}.{part}" for code in titles for part in PARTS}
    known |= {bare_word(code): code for code in titles}
    for theirs, ours, own_sign in entries:
        for code in map(str, ours if isinstance(ours, list) else re.split(r"\s*[+;,]\s*", str(ours))):
            if bare_word(code) not in known:
                raise refusal(
                    "there is no such charge",
                    did_you_mean(code, known.values() if "." in code else titles),
                    file=name,
                    value=code,
                )
            mapping.codes.setdefault(bare_word(theirs), []).append(known[bare_word(code)])
        if own_sign is not None:
            mapping.signs[bare_word(theirs)] = _checked_sign(own_sign, name)
    skipped = {code for run in runs for code in run.manifest.not_computed}
    for entry in accept if isinstance(accept, list | tuple) else [accept]:
        theirs, own_sign = _codes_and_sign(entry)
        if not isinstance(theirs, str | int):
            raise refusal(
                "an entry of the accept list must name one charge",
                'Write accept = ["Capacity"], or accept = [{charge = "Capacity", sign = 1}].',
                file=name,
                value=str(entry),
                code="unnamed_charge",
            )
        theirs = str(theirs)
        if own_sign is not None:
            mapping.signs[bare_word(theirs)] = _checked_sign(own_sign, name)
        if set(mapping.groups([theirs])[theirs]) - skipped:
            raise refusal(
                "settle computes this charge, so it cannot be accepted unchecked",
                "Remove the charge from the accept list.",
                file=name,
                value=theirs,
            )
        mapping.accepted.add(bare_word(theirs))
    return mapping


def _codes_and_sign(entry: Any) -> tuple[Any, Any]:
    if isinstance(entry, Mapping):
        return entry.get("charge", entry.get("name")), entry.get("sign")
    return entry, None


def _checked_sign(sign: Any, file: str) -> int:
    if sign not in (1, -1):
        remedy = "Use -1 if the statement shows amounts that you owe as positive. Otherwise use 1."
        raise refusal("the sign must be 1 or -1", remedy, file=file, column="sign", value=str(sign))
    return int(sign)
