"""The options that hold for every method, each with its help."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

from uncast._chart.grid import check_pitch
from uncast._methods import About, Option, choose, options_of, unknown
from uncast._patches.methods import METHODS
from uncast._patches.references.tables.spaces import Space


@dataclass(frozen=True)
class Shared:
    """The options that `fit` takes itself."""

    color_only: Annotated[
        bool, About("Colour only", "Correct colour only; keep the photo's exposure and contrast.")
    ] = False
    keep_brightness: Annotated[
        bool, About("Keep brightness", "Match the references' colours but not their exposure.")
    ] = False
    exclude: Annotated[
        tuple, About("Leave out", "Numbers of patches to leave out, such as [19,24].", 1)
    ] = ()
    pitch_mm: Annotated[
        float | None,
        About("Patch spacing", "Millimetres from one patch's centre to the next, for the scale."),
    ] = None
    reference_space: Annotated[
        Space, About("Table is in", "What a table's numbers are, such as lab-d65 or adobe-rgb.")
    ] = "auto"
    spatial: Annotated[
        bool,
        About("Light varies between greys", "With only grey patches, follow a light that varies."),
    ] = False
    plain_gains: Annotated[
        bool, About("Plain gains for greys", "With only grey patches, just scale each channel.")
    ] = False


SHARED: dict[str, Option] = options_of(Shared)
SHARED_OPTIONS = tuple(SHARED)


def split_options(
    method: str, options: Mapping[str, Any], offered: Sequence[str] = SHARED_OPTIONS
) -> tuple[Shared, dict[str, Any]]:
    """Check every option. Return the shared ones that are ``offered``, and the method's own."""
    choose(METHODS, method, {})
    known = [*options_of(METHODS[method]), *offered]
    for name in options:
        if name not in (*known, "rng"):
            raise TypeError(f"Method {method!r} has no option {name!r}. {_hint(name, known)}")
    own = {name: value for name, value in options.items() if name not in offered}
    choose(METHODS, method, own)
    shared = {name: value for name, value in options.items() if name in offered}
    for name, value in shared.items():
        if name == "exclude":
            shared[name] = _patch_numbers(value)
        elif name == "pitch_mm":
            check_pitch(value)
        else:
            SHARED[name].check(value)
    return Shared(**shared), own


def _hint(name: str, known: Sequence[str]) -> str:
    """Return the sentences that offer the closest option, and then all of them."""
    offer = str(unknown("option", name, known)).removeprefix(f"Unknown option {name!r}. ")
    return offer.replace("Choose from:", "Its options are:")


def _patch_numbers(given: object) -> tuple[int, ...]:
    """Return the value of ``exclude``, which is one number or several."""
    numbers: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(number, Real) and number % 1 == 0 for number in numbers):
        raise ValueError(f"exclude must be patch numbers, such as [19, 24], not {given!r}.")
    return tuple(int(number) for number in numbers)
