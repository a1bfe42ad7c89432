"""What the user chose to do about conflicts: one choice for the whole day, or one for each row."""

from collections.abc import Mapping

from settle.base.errors import refusal
from settle.base.words import did_you_mean

Corrections = str | Mapping[str, str]
"""A choice for the day, or "keep" or "drop" by the subject of a conflict."""

BY_ROW = " The command and the Python API also take keep or drop for each row: see the manual on disputes."


def check_choices(corrections: Corrections, *for_the_day: str) -> None:
    if isinstance(corrections, str):
        given = [corrections]
        known = for_the_day
    else:
        given = list(corrections.values())
        known = ("keep", "drop")
    for choice in given:
        if choice not in known:
            remedy = did_you_mean(choice, known)
            raise refusal(
                "there is no such choice", remedy, option="corrections", value=choice, code="unknown_choice"
            )


def by_row(corrections: Corrections) -> Mapping[str, str]:
    return {} if isinstance(corrections, str) else corrections


def choice_for(subject: str, choices: Mapping[str, str]) -> str:
    """The choice for a conflict, or "". A name may be the subject's first words, such as "rt_meter, TOWN".

    One name never overrides another, so a misspelt name leaves its conflict open.
    """
    words = _words(subject)
    found = {choice for name, choice in choices.items() if words.startswith(_words(name))}
    return found.pop() if len(found) == 1 else ""


def _words(text: str) -> str:
    return " ".join(text.replace(",", " ").split()) + " "
