"""Method tables: a function's signature is the one description of its options."""

import inspect
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from uncast._papers import PAPERS

Result = TypeVar("Result")


@dataclass(frozen=True)
class About:
    """How an option is shown to people, and the range that it may take."""

    label: str
    help: str
    low: float = 0
    high: float = math.inf


@dataclass(frozen=True)
class Option:
    """One keyword of a method, from which forms, flags and checks are made."""

    name: str
    type: type
    default: Any
    choices: tuple[Any, ...]
    about: About

    def check(self, value: Any) -> None:
        """Raise a ValueError unless the option can take this value."""
        if self.choices:
            if value not in self.choices:
                raise unknown(self.name, value, self.choices)
        elif self.type is bool:
            if isinstance(value, str):  # any text, even "false", would count as true
                raise ValueError(f"{self.name} must be true or false, not {value!r}.")
        else:
            kind = numbers.Integral if self.type is int else numbers.Real
            low, high = self.about.low, self.about.high
            if not isinstance(value, kind) or not low <= float(value) <= high:
                noun = "a whole number" if self.type is int else "a number"
                raise ValueError(f"{self.name} must be {noun} from {low} to {high}, not {value!r}.")


def unknown(what: str, value: object, known: Iterable[object]) -> ValueError:
    """Return the error for a name that is not among the known ones, with the closest of them."""
    import difflib

    names = [str(name) for name in known]
    close = difflib.get_close_matches(str(value), names, 1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return ValueError(f"Unknown {what} {value!r}.{hint} Choose from: {', '.join(names)}.")


@cache
def options_of(method: Callable[..., Any]) -> dict[str, Option]:
    """Return the method's parameters that are annotated with an `About`."""
    options = {}
    for name, parameter in inspect.signature(method).parameters.items():
        if get_origin(parameter.annotation) is Annotated:
            kind, about = get_args(parameter.annotation)
            choices = get_args(kind) if get_origin(kind) is Literal else ()
            kind = type(choices[0]) if choices else kind
            options[name] = Option(name, kind, parameter.default, choices, about)
    return options


def summary_of(method: Callable[..., Any]) -> str:
    """Return the first line of the method's docstring, which the front ends show."""
    return (inspect.getdoc(method) or "").partition("\n")[0]


def citation_of(name: str | None, method: Callable[..., Any] | None = None) -> str | None:
    """Return the authors and year of a method's paper, with which its summary ends."""
    if name in PAPERS:
        return PAPERS[name].citation
    cited = method and re.search(r"\(([^()]*\d{4})\)\.?$", summary_of(method))
    return cited[1] if cited else None


def choose(
    table: Mapping[str, Callable[..., Result]], name: str, options: Mapping[str, Any]
) -> Callable[..., Result]:
    """Return the named method with its options checked and filled in."""
    if not isinstance(name, str) or name not in table:
        raise unknown("method", name, table)
    method = table[name]
    known = options_of(method)
    options = dict(options)
    # Every verb takes rng, so that methods can be swapped without other changes.
    if "rng" in options and "rng" not in inspect.signature(method).parameters:
        options.pop("rng", None)
    for key, value in options.items():
        if key in known:
            known[key].check(value)
        elif key != "rng":
            offered = f"Its options are: {', '.join(known)}." if known else "It has no options."
            raise TypeError(f"Method {name!r} has no option {key!r}. {offered}")
    return partial(method, **options)
