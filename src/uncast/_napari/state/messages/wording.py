"""Plain names for what Python calls otherwise."""

from collections.abc import Callable

from uncast._methods import citation_of
from uncast._recipe.families import family_named
from uncast._recipe.families.other_lights import OTHER_METHODS
from uncast._recipe.value import Recipe

# Python's keywords and functions as the panel's controls. "{}" stands for the value.
_CONTROLS = {
    "method": "the method {}",
    "encoding": "{} under Pixel values",
    "black_level": "the black level",
    "white_level": "the white level",
    "bands": "Choose bands",
    "already_right": "Correct anyway",
    "mask": "Paint region",
    "reference": "{} under Should be",
    "reference_mask": "a region on the reference",
    "reference_space": "Table is in",
    "color_only": "Colour only",
    "per_frame": "Measure each frame",
    "if_missing": "Fill gaps",
    "smooth": "Smooth",
    "correction": "Load correction",
    "depth": "a format of more bits",
    "resume": "Replace",
    "overwrite": "Replace",
    "output_encoding": "As displayed",
    "balance_patches": "Patches",
    "fit_patches": "Patches",
    "balance_segments": "Segments",
    "match_colors": "Match",
}
_TITLES = {
    "auto": "Automatic",
    "background": "Slide background",
    "max_rgb": "Max-RGB",
    "picked_gray": "Picked grey",
    "temperature": "Typed temperature",
    "none": "No estimate",
    "fusion": "Segment fusion",
    "block": "Block-based",
    "pca": "Principal component",
    "kmeans": "k-means",
    "n_color": "n-colour",
    "cat16": "CAT16",
    "xyz_scaling": "XYZ scaling",
    "von_kries": "von Kries",
    "srgb": "sRGB (ordinary photos)",
    "linear": "Linear (raw, scientific)",
    "display-p3": "Display P3",
    "adobe-rgb": "Adobe RGB",
    "prophoto": "ProPhoto RGB",
    "rec2020": "Rec. 2020",
    "as_shot": "As shot by the camera",
    "colorchecker-classic": "ColorChecker Classic",
    "colorchecker-mini": "ColorChecker Mini",
    "colorchecker-passport": "ColorChecker Passport",
    "neutral": "Neutral grey",
    "other layer": "As in another layer",
    "colorchecker24": "ColorChecker 24",
    "colorchecker24-pre2014": "ColorChecker 24, to 2014",
    "spydercheckr24": "SpyderCheckr 24",
    "spydercheckr48": "SpyderCheckr 48",
    "colorchecker-sg": "ColorChecker SG",
    "colorchecker-sg-pre2014": "ColorChecker SG, to 2014",
}


def title(name: object) -> str:
    """Return the name of a method, an encoding or a chart as the panel writes it."""
    if "." in str(name):  # a file's
        return str(name)
    words = str(name).replace("_", " ").replace("gray", "grey")
    return _TITLES.get(str(name), words[:1].upper() + words[1:])


def method_title(name: str, method: Callable[..., object]) -> str:
    """Return a method's name with its first author and its year, short enough for a list."""
    citation = citation_of(name, method)
    if citation and "," in citation:
        citation = f"{citation.partition(',')[0]} et al. {citation[-4:]}"
    return f"{title(name)} ({citation.replace(' and ', ' & ')})" if citation else title(name)


def result_title(recipe: Recipe) -> str:
    """Return what a result's name says was done, such as "calibrated, n_color"."""
    is_plain = recipe.method == "auto" or recipe.method in OTHER_METHODS
    return family_named(recipe.family).result_word + ("" if is_plain else f", {recipe.method}")


def as_control(name: str, value: object) -> str:
    """Spell a setting that a message names as the panel shows it."""
    control = _CONTROLS.get(name, title(name))
    if value is None:
        return control.replace("{} under ", "").replace(" {}", "")
    return control.format(title(value).partition(" (")[0])
