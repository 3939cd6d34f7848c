"""Warnings, grouped by their reason and cut to their first sentence."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

_LEFT_OUT = "Patches left out"
# A warning may begin with the file or the frame that it is about.
_SUBJECT = re.compile(r"(Frame \d[\d, ]*(?: and \d+ more)?|Layer [^:]*|[^:]*\.\w{2,4}): ")


class Caution(NamedTuple):
    """Warnings that have one reason."""

    gist: str
    messages: list[str]


def by_reason(messages: Iterable[str]) -> list[Caution]:
    """Group warnings that differ only in their figures, or in the file or frame that they name."""
    groups: dict[str, list[str]] = {}
    for message in messages:
        reason = re.sub(r"[\d.]+", "#", _gist(_split(message)[1]))
        groups.setdefault(reason, []).append(message)
    return [Caution(_headline(group), group) for group in groups.values()]


def _split(message: str) -> tuple[str, str]:
    """Return the file or frame that a warning is about, if it names one, and the rest."""
    named = _SUBJECT.match(message)
    return (named[1], message[named.end() :]) if named else ("", message)


def _headline(group: list[str]) -> str:
    """Return a group's reason, after the first file or frame that it is about."""
    subject, text = _split(group[0])
    gist = _gist(text)
    if len(group) > 1:  # a figure in brackets is only that of the first
        gist = re.sub(r" \([^)]*\)$", "", gist)
        subject = subject and f"{subject} and {len(group) - 1} more"
    return f"{subject}: {gist}" if subject else gist


def _gist(message: str) -> str:
    """Shorten a warning to its reason."""
    if message.startswith(_LEFT_OUT):
        reasons = Counter(re.findall(r"\(([a-z ,]+)\)(?=[;.])", message))
        counts = [f"{count} {reason}" for reason, count in reasons.items()]
        if counts:
            return f"{_LEFT_OUT}: " + ", ".join(counts + re.findall(r"and \d+ more", message))
    return re.split(r"(?<=[^\d\s])[.:] (?!\d)|(?<=\d)\. ", message)[0].rstrip(".")
