"""What a file's words say about its colour space.

Words are of two kinds. A *label* (a heading, a keyword's value, a column of illuminants) is there
to describe the numbers, so every word of it must be understood. A *note* (a title, a comment) may
be about anything, so only the phrases that are known count.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Topic = Literal["model", "white", "observer", "primaries", "curve", "scale", "unknown"]
_LONGEST_NOTE = 1000


@dataclass(frozen=True)
class Statement:
    """One fact, such as that the white is D65, and where the file gives it."""

    topic: Topic
    value: str
    where: str


_LIGHT = r"(?-i:[ABCE])|D\d\d|FL?\d\d?|TL\d\d|CWF|LED-?[A-Z]+\d"
_LIGHT_AND_OBSERVER = re.compile(rf"\b({_LIGHT}) ?/ ?(2|10)\b", re.IGNORECASE)  # as in D65/10
# Topic, pattern and value, tried in this order. Without a value, the pattern's group gives it.
_PHRASES: list[tuple[Topic, str, str | None]] = [
    ("curve", r"non-? ?linear|(?:gamma[- ]?)?encoded|gamma[- ]?corrected", "encoded"),
    ("curve", r"gamma[ =:]*1(?:\.0+)?(?![.\d])|linear(?:i[sz]ed)?|lin", "linear"),
    ("curve", r"(gamma[ =:]*\d[.,]\d+)", None),
    ("primaries", r"adobe ?rgb(?: ?\(?1998\)?)?|adobe ?(?:19)?98", "adobe-rgb"),
    ("primaries", r"(?:pro ?photo|romm)(?: ?rgb)?", "prophoto"),
    ("primaries", r"(dci[- ]?p3|aces(?:cg)?|(?:rec|bt)\.? ?(?:601|709)|ntsc)", None),
    ("primaries", r"(?:display[- ]?)?p3", "display-p3"),
    ("primaries", r"(?:rec|bt)\.? ?2020", "rec2020"),
    ("primaries", r"((?:apple|eci|color ?match|wide[- ]?gamut|cie|camera|raw|device) ?rgb)", None),
    ("primaries", r"s ?rgb(?: ?iec ?61966[-.\d]*| gamma| curve)?", "srgb"),
    ("model", r"(hunter l ?a ?b|ok ?lab)", None),
    ("model", r"(?:cie[- ]?)?l\*?a\*?b\*?", "lab"),
    ("model", r"(?:cie[- ]?)?xyz", "xyz"),
    ("model", r"rgb", "rgb"),
    ("white", rf"(?:illuminant|illum\.?|under|light source)[ :=,\"]*({_LIGHT})", None),
    ("white", r"(D ?(?:50|55|60|65|75))", None),
    ("observer", r"observer(?: angle)?[ :=,]*(2|10)(?: ?(?:°|deg(?:rees?)?))?", None),
    ("observer", r"(2|10)[- ]?(?:°|deg(?:rees?)?)", None),
    ("scale", r"0 ?(?:-|–|to|\.\.+) ?(1|100|255|1023|4095|65535)(?:\.0)?", None),  # noqa: RUF001
    ("scale", r"((?:8|10|12|14|16)[- ]?bits?)", None),
]
# In a label, these words say nothing that changes the numbers.
_IDLE = re.compile(
    r"values?|mean|average|avg|ref|reference|target|true|nominal|channel|colou?r|space|cie|star|"
    r"dn|code|units?|patch|icc|uint(?:8|16)|float|"
    r"lightness|observer|illuminant|standard|1931|1976|2|8|16|255|m[012]|sc[ie]",
    re.IGNORECASE,
)
# In a note, these do not say what the numbers are: "for D65 monitors", "a linear fit", "plate P3".
_ASIDE = re.compile(
    r"\b(?:not|nikon|for use (?:with|on|in|under)) (?:adobe |display )?\S+"
    r"|\S+ (?:monitor|display(?![- ]?p3)|screen|viewing|booth)"
    r"|\blinear (?:fit|regression|model|matrix|correction|transform|interpolation|scan)"
    r"|\blin\b|(?<!display.)(?<!dci.)\bp3\b(?! ?rgb)",
    re.IGNORECASE,
)
# A note of this form is a label after all: "Illuminant: sodium".
_DECLARATION = re.compile(
    r"\W*(illuminant|white ?point|colou?r ?space) ?[:=,;\t]\W*(\w.*)", re.IGNORECASE
)


def _take_phrases(text: str, where: str, whole_words: bool) -> tuple[list[Statement], str]:
    """Return the known phrases, and the text that is left without them."""
    statements = []
    text = _LIGHT_AND_OBSERVER.sub(r" illuminant \1 observer \2", text.replace("_", " "))
    for topic, pattern, value in _PHRASES:
        start = r"(?<![a-z\d])" if whole_words else r"(?<!\d)"
        end = r"(?![a-z\d])" if whole_words else r"(?!\d)"
        phrase = re.compile(f"{start}(?:{pattern}){end}", re.IGNORECASE)
        for match in phrase.finditer(text):
            said = value or match[1]
            said = said.upper().replace(" ", "") if topic == "white" else said
            statements.append(Statement(topic, said, where))
        text = phrase.sub(" ", text)
    return statements, text


def split_label(text: str, where: str) -> tuple[list[Statement], list[str]]:
    """Return what a label states, and its other words. Phrases may be joined, as in "sRGBR"."""
    statements, rest = _take_phrases(text, where, whole_words=False)
    if "%" in rest:
        statements.append(Statement("scale", "100", where))
    return statements, [word for word in re.findall(r"\w+", rest) if not _IDLE.fullmatch(word)]


def in_label(text: str, where: str) -> list[Statement]:
    """Return what a label states, with the topic "unknown" if a word is not understood."""
    statements, words = split_label(text, where)
    if len(words) == 1 and re.fullmatch(_LIGHT, words[0], re.IGNORECASE):
        return [*statements, Statement("white", words[0].upper(), where)]
    if words == ["10"]:
        return [*statements, Statement("observer", "10", where)]
    return statements + [Statement("unknown", text, where)] * bool(words)


def of_illuminant(text: str, where: str) -> list[Statement]:
    """Read a label that can only name a light, so that an unknown word is an unknown light."""
    return [
        Statement("white", text, where) if statement.topic == "unknown" else statement
        for statement in in_label(text.upper(), where)
    ]


def in_notes(notes: Iterable[str], where: str) -> list[Statement]:
    """Return what free text states."""
    return [x for note in dict.fromkeys(notes) for x in _in_note(note[:_LONGEST_NOTE], where)]


def _in_note(note: str, where: str) -> list[Statement]:
    statements = []
    for clause in re.split(r"[,;] |\band\b", _ASIDE.sub(" ", note)):
        found = _take_phrases(clause, where, whole_words=True)[0]
        models = {"rgb" if x.topic == "primaries" else x.value for x in found}
        # In "Lab D50, sRGB D65", the second white is sRGB's own and says nothing of Lab.
        about_rgb = "rgb" in models and not models & {"lab", "xyz"}
        # "16-bit" or "0-100" is the numbers' range only in a clause about them.
        is_range = about_rgb or re.search("value|range|scale|linear", clause, re.IGNORECASE)
        ignored = ["white"] * about_rgb + ["scale"] * (not is_range)
        statements += [x for x in found if x.topic not in ignored]
    if not statements and (declared := _DECLARATION.match(note)):
        read = in_label if "space" in declared[1].lower() else of_illuminant
        return read(declared[2].rstrip('",;\t '), where)
    return statements
