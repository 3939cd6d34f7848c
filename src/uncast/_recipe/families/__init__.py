"""The table of families. Each is a module whose ``FAMILY`` is a `family.Family`."""

from importlib import import_module

from uncast._methods import unknown
from uncast._recipe.families.family import Family

# Each is imported when it is first asked for, so that one command does not load them all.
FAMILIES = {
    "white_balance": "uncast._recipe.families.white_balance",
    "segments": "uncast._recipe.families.segments",
    "patches": "uncast._recipe.families.patches",
    "match": "uncast._recipe.families.match",
    "apply": "uncast._recipe.families.apply",
}


def family_named(name: str) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise unknown("family", name, FAMILIES)
    return import_module(FAMILIES[name]).FAMILY
