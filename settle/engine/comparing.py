"""What the plugins have to say about a what-if or a scenario."""

from collections.abc import Iterable

from settle.base.guard import blaming
from settle.base.messages import Message
from settle.base.money import money_text
from settle.contract.rules import Note
from settle.engine.registry import registry_of
from settle.engine.settling import Settlement
from settle.model.day import Day


def notes_on_change(before: Day, result: Settlement) -> list[Note]:
    """Any alerts go into the result's books."""
    registry = registry_of(result.day)
    notes: list[Note] = []
    for comparison in registry.comparisons:
        with blaming(registry.owner(comparison), "comparing a day"):
            notes += comparison.notes(before, result)
    return notes


def note_texts(notes: Iterable[Note]) -> list[str]:
    """Each text once, with the sum of its cents. A sum of 0 needs no mention."""
    alike: dict[tuple[str, str], list[int]] = {}
    for note in notes:
        amounts = alike.setdefault((note.text, note.code), [])
        if note.cents is not None:
            amounts.append(note.cents)
    return [
        Message(f"{text}: {money_text(sum(amounts))}." if amounts else f"{text}.", code=code)
        for (text, code), amounts in alike.items()
        if sum(amounts) or not amounts
    ]
