"""Every example in the README and the manual runs."""

import re
import sys
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

import pytest

import uncast
from uncast import _illuminant, _match, _patches, _segments
from uncast._files.catalog import FORMATS
from uncast._methods import options_of
from uncast._papers import PAPERS
from uncast._recipe.families import FAMILIES

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


def examples(page, language):
    """Blocks with a title need a cluster or training data, and are passed over."""
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", sorted(page for page in PAGES if examples(page, "python")))
def test_python_examples(page, monkeypatch):
    module = ModuleType("example")  # the tables name what they hold by its module
    monkeypatch.setitem(sys.modules, module.__name__, module)
    # The examples of how to extend uncast add to these.
    with patch.dict(_illuminant.METHODS), patch.dict(FAMILIES), patch.dict(FORMATS):
        for code in examples(page, "python"):
            exec(compile(code, page, "exec"), vars(module))


def test_every_method_and_public_name_is_in_the_manual():
    for table in (_illuminant.METHODS, _segments.METHODS, _patches.METHODS, _match.METHODS):
        for name in table:
            assert f"`{name}`" in PAGES["methods.md"] + PAGES["matching.md"]
    for name in uncast.__all__:
        assert f"::: uncast.{name}" in PAGES["api.md"]


def test_help_shows_every_option_that_a_function_takes_by_keyword():
    functions = {
        uncast.white_balance: _illuminant.METHODS,
        uncast.balance_segments: _segments.METHODS,
        uncast.balance_patches: _patches.METHODS,
        uncast.match_colors: _match.METHODS,
    }
    for function, table in functions.items():
        for name, method in table.items():
            for word in (name, *options_of(method)):
                assert re.search(rf"\b{word}\b", function.__doc__), (function.__name__, word)


def test_the_readme_and_the_gallery_show_the_five_papers():
    for name, paper in PAPERS.items():
        assert f"{paper.authors} ({paper.year})" in PAGES["README.md"]
        assert f'"{name}"' in PAGES["README.md"]
        assert any(f'"{name}"' in code for code in examples("gallery.md", "python"))
