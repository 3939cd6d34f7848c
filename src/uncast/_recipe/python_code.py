"""A recipe as a line of Python."""

import json

from uncast._recipe import storage
from uncast._recipe.value import Recipe

_PUBLIC_KEYWORDS = ("chart", "trim", "per_frame", "smooth")


def as_python(recipe: Recipe) -> str:
    """Return an expression for the recipe: a plain call if one can say all of it."""
    document = json.loads(recipe.to_json())
    said = storage.without_header(document)
    positional = [said.pop("family"), said.pop("method"), *filter(None, [said.pop("options", {})])]
    if said.keys() <= set(_PUBLIC_KEYWORDS) and isinstance(said.get("chart", ""), str):
        keywords = [f"{name}={value!r}" for name, value in said.items()]
        return f"uncast.Recipe({', '.join([*map(repr, positional), *keywords])})"
    return f"uncast.Recipe.from_json({json.dumps(document, separators=(',', ':'))!r})"
