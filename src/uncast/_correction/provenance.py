"""How a correction was made: by which version, from what, and with which options."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import uncast
from uncast._correction import entries
from uncast._methods import citation_of, options_of
from uncast._papers import PAPERS

_MOST_CHARACTERS = 400  # of one option; a thousand excluded patches would crowd a file's record


@dataclass(frozen=True)
class Step:
    """One thing that was done, in words and plain values."""

    action: str  # completes "Colours were ...", as "white-balanced" does
    method: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)  # such as the chart and the reference
    citation: str | None = None

    @classmethod
    def of(
        cls,
        action: str,
        method: str | None = None,
        function: Callable[..., Any] | None = None,
        options: Mapping[str, Any] | None = None,
        **inputs: str | None,
    ) -> "Step":
        """Describe a method's run. The defaults of its ``function`` count as options too."""
        known = options_of(function) if function else {}
        chosen = {name: option.default for name, option in known.items()} | dict(options or {})
        return cls(
            action,
            method,
            {name: _recordable(value) for name, value in chosen.items()},
            {name: text for name, text in inputs.items() if text},
            citation_of(method, function),
        )

    def clause(self) -> str:
        """Return the step as a part of a sentence."""
        paper = PAPERS.get(self.method or "")
        by = f" by {paper.method_title if paper else f'the method {self.method}'}"
        details = [
            "; ".join(f"{name.replace('_', ' ')}: {text}" for name, text in self.inputs.items()),
            ", ".join(f"{name}={value}" for name, value in self.options.items()),
        ]
        bracket = "; ".join(filter(None, [self.citation, *details]))
        return self.action + by * bool(self.method) + f" ({bracket})" * bool(bracket)


def _recordable(value: Any) -> Any:
    """Return an option's value as JSON holds it, or else as short text."""
    value = entries.plain(value)
    if isinstance(value, dict):
        value = {str(key): _recordable(item) for key, item in value.items()}
    elif isinstance(value, list):
        value = [_recordable(item) for item in value]
    elif isinstance(value, float) and not math.isfinite(value):
        return str(value)
    elif not isinstance(value, str | int | float | None):
        return type(value).__name__
    return value if len(str(value)) <= _MOST_CHARACTERS else str(value)[:_MOST_CHARACTERS] + "..."


@dataclass(frozen=True)
class Provenance:
    """The steps in the order that they were taken, and the version that took the first."""

    steps: tuple[Step, ...]
    version: str = field(default_factory=lambda: uncast.__version__)

    def followed_by(self, *steps: Step) -> "Provenance":
        return Provenance(self.steps + steps, self.version)

    def sentence(self) -> str:
        """Return all steps as one sentence for a methods section."""
        software = f"uncast {self.version}".strip()
        return f"With {software}, colours were {', then '.join(x.clause() for x in self.steps)}."

    @classmethod
    def unrecorded(cls, method: str) -> "Provenance":
        """Return the little that is known of a correction that kept only its method's name."""
        steps = (Step.of("corrected", name) for name in method.split(" + "))
        return cls(tuple(steps), "")

    @classmethod
    def from_entry(cls, entry: Any) -> "Provenance":
        """Return what a saved correction says of itself."""
        steps = tuple(map(_step_from, entries.typed(entry, "steps", list)))
        entries.require(steps, "steps")
        return cls(steps, entries.typed(entry, "version", str))


def _step_from(entry: Any) -> Step:
    inputs = entries.typed(entry, "inputs", dict)
    entries.require(all(isinstance(text, str) for text in inputs.values()), "inputs")
    return Step(
        entries.typed(entry, "action", str),
        entries.typed(entry, "method", str, type(None)),
        {name: _recordable(x) for name, x in entries.typed(entry, "options", dict).items()},
        inputs,
        entries.typed(entry, "citation", str, type(None)),
    )
