import json
import pickle
import random
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import uncast
from tests.files.test_fuzz import mutations
from tests.recipe.examples import IMAGE, all_recipes
from uncast import Recipe
from uncast._recipe import storage
from uncast._recipe.python_code import as_python
from uncast._warnings import collect_warnings

# Files written by format version 1. Never regenerate them.
SAVED = Path(__file__).with_name("version1")
RECIPES = all_recipes()
ODD_VALUES = [None, True, -1, 0, 1.5, 10**400, 1e308, "", "x", [], [[]], [0], [1, 2], {}, {"a": 1}]


def applied(recipe):
    with collect_warnings():
        return recipe.apply(IMAGE)


def test_every_attribute_has_a_saved_form_and_an_example():
    used = {key for recipe in RECIPES.values() for key in json.loads(recipe.to_json())}
    assert {field.name for field in fields(Recipe)} == set(storage._FORMS) <= used


@pytest.mark.parametrize("name", RECIPES)
def test_saved_pickled_and_printed_recipes_give_the_same_pixels(name):
    recipe = RECIPES[name]
    recipe.save("r.json")
    printed = eval(as_python(recipe), {"uncast": uncast})
    assert Recipe.load("r.json") == printed == pickle.loads(pickle.dumps(recipe)) == recipe
    expected = applied(recipe)
    assert not np.array_equal(expected, IMAGE)
    np.testing.assert_array_equal(applied(Recipe.load("r.json")), expected)


@pytest.mark.parametrize("name", RECIPES)
def test_version_1_opens_whole_and_runs(name):
    def said(text):  # arrays may be compressed in another way
        return json.loads(text, object_hook=lambda x: {k: x[k] for k in x.keys() - ignored})

    ignored = {"data", "made_by"}
    recipe = Recipe.load(SAVED / f"{name}.json")
    assert said(recipe.to_json()) == said((SAVED / f"{name}.json").read_text())
    np.testing.assert_allclose(applied(recipe), applied(RECIPES[name]), atol=1)


def test_a_simple_recipe_is_printed_as_a_plain_call():
    recipe = Recipe("patches", options={"color_only": True}, chart="any", trim={"tint": 5})
    assert as_python(recipe) == (
        "uncast.Recipe('patches', 'auto', {'color_only': True}, trim={'tint': 5}, chart='any')"
    )


def places_in(entry):
    """Yield each container in a document with one of its keys; of long lists, only the first."""
    keys = entry if isinstance(entry, dict) else range(min(len(entry), 2))
    for key in keys:
        yield entry, key
        if isinstance(entry[key], dict | list):
            yield from places_in(entry[key])


@pytest.mark.parametrize("name", RECIPES)
def test_a_damaged_recipe_is_a_value_error(name):
    """Whatever still loads can be saved again, and runs or is refused."""
    text, generator, runs = RECIPES[name].to_json(), random.Random(0), 0
    damaged = [data.decode("latin-1") for data in mutations(text.encode(), 20)]
    for _ in range(150):
        document = json.loads(text)
        parent, key = generator.choice(list(places_in(document)))
        if generator.random() < 0.15:
            del parent[key]
        else:
            parent[key] = generator.choice(ODD_VALUES)
        damaged.append(json.dumps(document))
    for each in reversed(damaged):
        try:
            recipe = Recipe.from_json(each)
            assert Recipe.from_json(recipe.to_json()) == recipe
            if (runs := runs + 1) <= (1 if recipe.chart else 6):  # a search is slow
                applied(recipe)
        except ValueError:
            pass
    assert 0 < runs < len(damaged) / 2


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"version": 2}, "newer uncast"),
        ({"format": "uncast-correction"}, "not an uncast recipe, but a correction"),
        ({"trims": {}}, "the key 'trims'"),
        ({"method": "os.system"}, "Unknown method"),
        ({"family": "os"}, "Unknown family"),
        ({"family": "patches", "reference": __file__}, "Unknown reference"),
        ({"family": "patches", "chart": __file__}, "Unknown chart"),
        ({"trim": {"exposure": 9}}, "exposure from -4 to 4"),
    ],
)
def test_a_refusal_names_its_cause(change, said):
    with pytest.raises(ValueError, match=said):
        Recipe.from_json(json.dumps(json.loads(Recipe().to_json()) | change))
