"""Which columns hold colours, going by their headings."""

import re
from dataclasses import dataclass

from uncast._patches.references.tables.statements import Statement, in_label, split_label

WHERE = "the headings"
_MODELS = ("lab", "xyz", "rgb")  # each name spells its three channels
_SPELLED_OUT = {"red": "r", "green": "g", "blue": "b"}
_LONGEST_HEADING = 100
_MOST_COLUMNS = 1000
# Models that are not read, by the first letters of their headings in lower case.
_OTHER_MODELS = {
    "xyY": ("x", "y", "y"),
    "Yxy": ("y", "x", "y"),
    "LCh": ("l", "c", "h"),
    "Luv": ("l", "u", "v"),
    "HSV": ("h", "s", "v"),
    "HSL": ("h", "s", "l"),
    "HSB": ("h", "s", "b"),
    "YUV": ("y", "u", "v"),
    "YCbCr": ("y", "cb", "cr"),
    "CMY": ("c", "m", "y"),
}


@dataclass(frozen=True)
class Columns:
    """Three columns that hold one colour, and what their headings state."""

    numbers: tuple[int, ...]
    model: str | None = None  # "lab", "xyz" or "rgb"; None without headings
    statements: tuple[Statement, ...] = ()


@dataclass(frozen=True)
class _Heading:
    """One cell, such as "R (linear)": the letter of its channel, and what else it says."""

    channel: str
    statements: tuple[Statement, ...]

    def fits(self, model: str, channel: str) -> bool:
        models = {x.value for x in self.statements if x.topic == "model"} & set(_MODELS)
        return self.channel == channel and models <= {model}


def _heading(cell: str) -> _Heading:
    """Take a heading apart. If it names no channel, its words stand in for one."""
    # Part the channel's letter from what is joined to it: "CIEL", "Lstar", "sR", "R8".
    text = re.sub(r"(?i)^(cie)(?=[labxyz]\b|[lab]star)|(star)\b", " ", cell[:_LONGEST_HEADING])
    text = re.sub(r"(?i)^s[ _]?(?=([rgb]|red|green|blue)(\b|_))", "sRGB ", text)
    text = re.sub(r"(?i)^([rgb])(?=\d)", r"\1 ", text)
    name, *bracketed = re.split(r"[(\[]", text, maxsplit=1)
    statements, words = split_label(name, WHERE)
    letters = [_SPELLED_OUT.get(word.lower(), word.lower()) for word in words]
    channel = next((x for x in letters if x in set("labxyzrg")), "")
    if not channel:
        return _Heading(" ".join(letters), ())
    rest = " ".join(word for word, letter in zip(words, letters, strict=True) if letter != channel)
    # "Red (R)" only repeats itself, but in "a* (A)" the second letter is a light.
    labels = [rest, *(x for x in bracketed if channel == "a" or x.lower()[:-1] != channel)]
    statements += [x for label in labels for x in in_label(label, WHERE)]
    # An unknown word is reported with the whole heading, so that it can be found.
    named = (Statement(x.topic, cell, WHERE) if x.topic == "unknown" else x for x in statements)
    return _Heading(channel, tuple(named))


def color_columns(cells: list[str]) -> list[Columns]:
    """Return every set of three headings that makes a colour, Lab first, then XYZ, then RGB."""
    headings = [_heading(cell) for cell in cells[:_MOST_COLUMNS]]
    found = []
    for model in _MODELS:
        places = [[i for i, x in enumerate(headings) if x.fits(model, c)] for c in model]
        if not all(places):
            continue
        sets = [_fellows(middle, places, headings) for middle in places[1]]
        for numbers in [x for x in sets if max(x) - min(x) == 2] or sets:
            statements = tuple(x for i in numbers for x in headings[i].statements)
            found.append(Columns(numbers, model, statements))
    return found


def _fellows(middle: int, places: list[list[int]], headings: list[_Heading]) -> tuple[int, ...]:
    """Return a middle channel with its two others: its neighbours, or the nearest like it."""
    firsts, _, lasts = places
    for step in (1, -1):
        if middle - step in firsts and middle + step in lasts:
            return middle - step, middle, middle + step

    def unlikeness(other: int) -> tuple[bool, int]:
        return headings[other].statements != headings[middle].statements, abs(other - middle)

    return min(firsts, key=unlikeness), middle, min(reversed(lasts), key=unlikeness)


def refuse_other_models(cells: list[str]) -> None:
    """Raise if the headings name a model, such as LCh, whose numbers could pass for another's."""
    channels = [_heading(cell).channel for cell in cells[:_MOST_COLUMNS]]
    runs = set(zip(channels, channels[1:], channels[2:], strict=False))
    for model, letters in _OTHER_MODELS.items():
        if letters in runs:
            raise ValueError(f"it holds {model}. Convert it to XYZ, Lab or sRGB.")
