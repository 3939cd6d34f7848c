"""What has been released keeps working: names, arguments, methods, options, commands and flags.

Additions pass these tests. Add each new name, argument and flag here when it is released, and
never take one away.
"""

import ast
import inspect
from functools import reduce

import click
import numpy as np
import pytest

import uncast
from uncast import _illuminant, _match, _patches, _segments
from uncast._cli import main
from uncast._methods import options_of

LEVELS = "encoding='srgb', black_level=None, white_level=None"
PIXELS = f"channel_axis=-1, {LEVELS}"
FRAMES = "per_frame=False, smooth=0"
ONE_LIGHT = "image, method='auto', *, mask=None"
SEGMENTS = "image, segments=None, method='auto', *, mask=None"
PATCHES = "image, patches, reference, method='auto', *, mask=None"
MATCH = (
    f"method='auto', *, mask=None, reference_mask=None, {PIXELS}, reference_encoding=None, "
    "reference_black_level=None, reference_white_level=None"
)
AS_STATED = "channel_axis=-1, encoding=None, black_level=None, white_level=None"

SIGNATURES = {
    "white_balance": f"{ONE_LIGHT}, {FRAMES}, hold=None, {PIXELS}, **options",
    "fit_white_balance": f"{ONE_LIGHT}, {PIXELS}, **options",
    "estimate_illuminant": f"{ONE_LIGHT}, {FRAMES}, hold=None, {PIXELS}, **options",
    "balance_segments": f"{SEGMENTS}, {FRAMES}, {PIXELS}, **options",
    "fit_segments": f"{SEGMENTS}, {PIXELS}, **options",
    "estimate_illuminant_map": f"{SEGMENTS}, {FRAMES}, {PIXELS}, **options",
    "segment": f"image, n_segments=None, *, by='color', mask=None, rng=0, {PIXELS}",
    "balance_patches": f"{PATCHES}, {FRAMES}, if_missing='raise', {PIXELS}, **options",
    "fit_patches": f"{PATCHES}, {PIXELS}, **options",
    "fit_colors": f"measured, reference, method='auto', *, {LEVELS}, **options",
    "find_chart": f"image, chart='colorchecker24', *, layout=None, mask=None, {PIXELS}",
    "find_charts": f"image, *, mask=None, {PIXELS}",
    "save_chart": f"path, image, chart, *, pitch_mm=None, {PIXELS}",
    "fit_flat_field": f"blank, *, dark=None, smoothing=0.02, {PIXELS}",
    "grow_segment": f"image, point, *, tolerance=0.3, {PIXELS}",
    "match_colors": f"image, reference=None, {MATCH}, per_frame=False, **options",
    "fit_match": f"image, reference, {MATCH}, **options",
    "measure_colors": "image, labels=None, correction=None, illuminant='D65', *, mask=None, "
    f"core_only=False, {AS_STATED}",
    "Recipe": "family='white_balance', method='auto', options=..., *, chart=None, trim=..., "
    "per_frame=False, smooth=0",
    "Recipe.fit": f"self, image, *, {AS_STATED}",
    "Recipe.apply": f"self, image, *, {AS_STATED}",
    "Recipe.save": "self, path",
    "Recipe.load": "path",
    "Recipe.to_json": "self",
    "Recipe.from_json": "text",
    "MatchReport.summary": "self",
    "Correction.describe": "self",
    "Chart": "corners, rows=4, columns=6, *, shape=None, name=None, frame=(), pitch_mm=None, "
    "positions=None",
    "Chart.labels": "self, shape=None",
    "Correction.apply": "self, image, *, channel_axis=-1, encoding=None, black_level=None, "
    "white_level=None, keep_highlights=True, out=None",
    "Correction.adjust": "self, *, strength=1, temperature=0, tint=0, exposure=0",
    "Correction.then": "self, other",
    "Correction.save": "self, path",
    "Correction.load": "path",
    "Correction.to_json": "self",
    "Correction.from_json": "text",
    "PatchReport.rows": "self, illuminant='D65'",
    "PatchReport.summary": "self",
    "PatchReport.figure": "self",
    "data.chart_scene": "",
    "data.one_light": "",
    "data.plant_tray": "",
    "data.slide": "",
    "data.slide_and_blank": "",
    "data.time_lapse": "",
    "data.tray_days": "",
    "data.two_lights": "",
    "data.underwater": "",
    "evaluate.delta_e": f"image, reference, *, {PIXELS}",
    "evaluate.recovery_error": "estimate, truth",
    "evaluate.relight": f"image, light, second_light=None, *, blend=None, {PIXELS}",
    "evaluate.reproduction_error": "estimate, truth",
    "evaluate.summarize": "errors",
    "evaluate.temperature_and_tint": "light, *, encoding='srgb'",
    "io.read": "path, *, lazy=False, max_pixels=None, raw='daylight', bands=None",
    "io.write": "path, image, *, like=None, encoding=None, correction=None, quality=None, "
    "overwrite=False, output_encoding=None, depth=None",
    "io.ImageFile": "pixels, encoding='srgb', white_level=None, metadata=..., pyramid=(), "
    "path=None",
    "io.ImageFile.corrected": "self, correction, *, black_level=None",
}

ATTRIBUTES = {
    "Chart": "corners rows columns shape name frame centers pitch_mm mm_per_pixel positions",
    "Correction": "method illuminant confidence report warnings kind encoding match_report",
    "MatchReport": "common_share held_out_error steps used nothing_shared",
    "Recipe": "family method options per_frame smooth",
    "PatchReport": "model names left_out measured reference corrected held_out used "
    "delta_e_before delta_e delta_e_held_out angle leave_one_out_error leave_one_out_error_used "
    "reference_space mm_per_pixel light_falloff exposure_change outside_share",
    "io.ImageFile": "pixels encoding white_level metadata pyramid path options is_color others "
    "stated_encoding as_shot",
}

BASE_CLASSES = {"ChartNotFoundError": ValueError, "UncastWarning": UserWarning}

ESTIMATORS = (
    "auto background gray_world max_rgb modified_white_patch shades_of_gray general_gray_world "
    "gray_edge weighted_gray_edge pca gray_pixel block blue_shift kmeans"
)
# Each option's default, and then values that it must go on taking: its limits, or its choices.
METHODS = {
    _illuminant: {
        "auto": {"already_right": (0.5, 0, 0.99), "plain_gains": (False, True)},
        "background": {"brighten": (False, True), "spatial": (False, True)},
        "underwater": {},
        "gray_world": {},
        "max_rgb": {},
        "modified_white_patch": {"percent": (5, 0.01, 50)},
        "shades_of_gray": {"p": (6, 1, 64)},
        "general_gray_world": {"p": (6, 1, 64), "sigma": (1, 0, 20)},
        "gray_edge": {"order": (1, 2), "p": (6, 1, 64), "sigma": (1, 0, 20)},
        "weighted_gray_edge": {"p": (6, 1, 64), "sigma": (1, 0, 20), "kappa": (10, 0, 50)},
        "pca": {"percent": (3.5, 0.01, 50)},
        "gray_pixel": {"percent": (1, 0.01, 50)},
        "block": {"block_size": (0, 2, 8, 512)},
        "blue_shift": {
            "base": ("shades_of_gray", "general_gray_world", "gray_edge", "second_order_gray_edge")
        },
        "kmeans": {"n_clusters": (4, 1, 32), "threshold": (20, 0, 128), "max_gain": (100, 1)},
    },
    _segments: {
        "auto": {
            "estimator": ("auto", *ESTIMATORS.split()),
            "feather": (0.06, 0, 0.25),
            "inside_only": (False, True),
            "already_right": (0.5, 0, 0.99),
        },
        "fusion": {
            "estimator": ("gray_world", *ESTIMATORS.split()),
            "feather": (0.06, 0, 0.25),
            "inside_only": (False, True),
            "n_segments": (0, 64),
            "threshold": (0.1, 0, 1),
        },
    },
    _patches: {
        "auto": {"tone_curve": (True, False)},
        "n_color": {
            "adaptation": ("bradford", "von_kries", "cat16", "xyz_scaling"),
            "power": (1, 2),
        },
        "least_squares": {},
        "root_polynomial": {},
    },
    _match: {
        "auto": {},
        "stains": {},
        "reinhard": {"space": ("cielab", "ruderman")},
        "macenko": {"glass": (240, 1, 255), "alpha": (1, 0, 49), "beta": (0.15, 0, 2)},
        "histogram": {},
    },
}

# Arguments in order, then flags. "=" marks a flag that takes a value, and lists its choices.
METHOD = "-m= --method= -O= --option= --mask="
CHART = "--chart= --reference= --corners= --grid= --patches="
READING = "--encoding= --black-level= --white-level= --bands= --max-pixels="
WRITING = (
    "-o= --output= --format=tif,png,jpg,webp,avif,zarr --quality= --report= "
    "--output-encoding= --depth="
)
EXISTING = "--overwrite --resume"
FLAT = "--blank= --dark= --blank-smoothing="
TIME = "--per-frame --smooth="
WORKERS = "-j= --jobs= --scheduler= -q --quiet"
COMMANDS = {
    "balance": f"inputs {METHOD} --segments= {READING} {WRITING} {EXISTING} {WORKERS} "
    f"{FLAT} {TIME} --hold= --save-recipe=",
    "calibrate": f"inputs {METHOD} {CHART} {READING} {WRITING} {EXISTING} {WORKERS} "
    f"{FLAT} {TIME} --if-missing=fail,nearest --save-recipe=",
    "match": f"inputs {METHOD} {READING} {WRITING} {EXISTING} {WORKERS} {TIME} --save-recipe= "
    "--reference= --reference-mask= --reference-encoding=",
    "measure": f"inputs -o= --output= {METHOD} {CHART} {READING} {WORKERS} {FLAT} {TIME} "
    "--labels= --correction= --recipe= --illuminant=D65,D50 --core-only --overwrite "
    "--if-missing=fail,nearest --save-recipe=",
    "run": f"recipe inputs --max-pixels= {WRITING} {EXISTING} {WORKERS}",
    "fit": f"image -o= --output= {METHOD} --segments= {CHART} {READING} --overwrite {FLAT}",
    "apply": f"correction inputs {READING} {WRITING} {EXISTING} {WORKERS}",
    "estimate": f"inputs {METHOD} {READING} {WORKERS} --format=table,csv,json {TIME}",
    "chart": f"image -o= --output= --corners= --grid= --pitch-mm= {READING} --overwrite",
    "methods": "",
    "gui": "files",
    "demo": "",
}


def public(name):
    """Return the object of this dotted name, which its module must list in ``__all__``."""

    def step(owner, part):
        assert not inspect.ismodule(owner) or part in owner.__all__
        return getattr(owner, part)

    return reduce(step, name.split("."), uncast)


def breaks(released, function):
    """Return the ways in which a call written for the released arguments could now go wrong."""
    arguments = ast.parse(f"def f({released}): pass").body[0].args
    now = inspect.signature(function).parameters
    ordered = [argument.arg for argument in arguments.args]
    names = ordered + [argument.arg for argument in arguments.kwonlyargs]
    defaults = [None] * (len(ordered) - len(arguments.defaults))
    defaults += arguments.defaults + arguments.kw_defaults
    found = []
    positional = [name for name, p in now.items() if p.kind == p.POSITIONAL_OR_KEYWORD]
    if positional[: len(ordered)] != ordered:
        found.append(f"the order was {ordered}")
    if arguments.kwarg and not any(p.kind == p.VAR_KEYWORD for p in now.values()):
        found.append("**options is gone")
    for name, default in zip(names, defaults, strict=True):
        if name not in now:
            found.append(f"{name} is gone")
        elif default is not None:
            value = ast.literal_eval(default)  # "..." stands for any default
            if now[name].default is now[name].empty or value not in (..., now[name].default):
                found.append(f"the default of {name} was {value!r}")
    for name, p in now.items():
        if name not in names and p.default is p.empty and p.kind != p.VAR_KEYWORD:
            found.append(f"{name} is new and has no default")
    return found


@pytest.mark.parametrize("name", SIGNATURES)
def test_released_calls_still_fit(name):
    assert breaks(SIGNATURES[name], public(name)) == []


@pytest.mark.parametrize(
    ("function", "is_break"),
    [
        (lambda a, b=1, new=0, *, newer=0, c=2, **options: 0, False),
        (lambda a, new=0, b=1, *, c=2, **options: 0, True),
        (lambda a, *, b=1, c=2, **options: 0, True),
        (lambda a, b=1, *, c=3, **options: 0, True),
        (lambda a, b=1, *, c, **options: 0, True),
        (lambda a, b=1, *, c=2, new, **options: 0, True),
        (lambda a, b=1, **options: 0, True),
        (lambda a, b=1, *, c=2: 0, True),
    ],
)
def test_the_check_tells_breaks_from_additions(function, is_break):
    assert bool(breaks("a, b=1, *, c=2, **options", function)) == is_break


def test_classes_keep_their_attributes_and_bases():
    for name, attributes in ATTRIBUTES.items():
        owner = public(name)
        assert set(attributes.split()) <= {*dir(owner), *inspect.get_annotations(owner)}
    for name, base in BASE_CLASSES.items():
        assert issubclass(public(name), base)


@pytest.mark.parametrize("family", METHODS, ids=lambda family: family.__name__)
def test_methods_keep_their_options(family):
    for method, released in METHODS[family].items():
        options = options_of(family.METHODS[method])
        for name, values in released.items():
            assert options[name].default == values[0], f"{method}: {name}"
            for value in values:
                options[name].check(value)


def test_patches_keep_the_options_that_all_their_methods_share():
    image = np.full((20, 60, 3), (140, 120, 100), np.uint8)
    labels = 1 + np.indices(image.shape[:2])[1] // 20
    correction = uncast.fit_patches(
        image, labels, "neutral", exclude=[3], spatial=True, keep_brightness=True, rng=0
    )
    assert (correction.kind, correction.report.used.tolist()) == ("spatial", [True, True, False])
    others = {"reference_space", "color_only", "plain_gains", "pitch_mm"}
    assert others <= set(_patches.SHARED_OPTIONS)


@pytest.mark.parametrize("name", COMMANDS)
def test_commands_keep_their_arguments_and_flags(name):
    command, words = main.commands[name], COMMANDS[name].split()
    parameters = command.get_params(click.Context(command))
    arguments = [p.name for p in parameters if p.param_type_name == "argument"]
    assert arguments == [word for word in words if not word.startswith("-")]
    flags = {flag: p for p in parameters if p.param_type_name == "option" for flag in p.opts}
    for word in words[len(arguments) :]:
        flag, takes_value, choices = word.partition("=")
        assert flags[flag].is_flag != bool(takes_value), flag
        assert not choices or set(choices.split(",")) <= set(flags[flag].type.choices)
    assert {flag for flag, p in flags.items() if p.required} <= {"-o", "--output"}
