"""A small image, and recipes for it that between them use everything that can be saved."""

from dataclasses import replace

import numpy as np

import uncast
from tests.cli.helpers import card_photo
from uncast import Recipe, _match
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture
from uncast._patches.references.finding import pattern_of
from uncast._patches.references.tables import Table
from uncast._recipe.marks import Mark, Marks, Outline, Trim
from uncast._recipe.pixel_values import PixelValues, Statement

TRUE = card_photo(50, 60)
IMAGE = card_photo(50, 60, cast=(1, 0.8, 0.6))
SIZE = IMAGE.shape[:2]
CHART = uncast.Chart([[50, 60], [50, 260], [170, 260], [170, 60]], 3, 5, name="card.csv")
TRUE_CODES = TRUE[70:170:40, 80:260:40].reshape(-1, 3)
_LIGHT = SRGB.decode(TRUE_CODES / 255)
TABLE = Table(tuple("ABCDEFGHIJKLMNO"), _LIGHT @ SRGB.to_xyz.T, "sRGB", (3, 5), name="card.csv")
HALVES = (1 + (np.indices(SIZE)[1] >= 200)).astype(np.uint8)
BLANK = np.full((30, 40, 3), 200, np.uint8) - np.arange(40, dtype=np.uint8)[:, None]


def point(number, row, column, width=20, frames=()):
    return Outline(number, "point", np.array([[row, column]], float), width, frames)


def box(number, kind, top, left, bottom, right):
    corners = [[top, left], [top, right], [bottom, right], [bottom, left]]
    return Outline(number, kind, np.array(corners, float))


def all_recipes():
    card = {"reference": "card.csv", "tables": {"card.csv": TABLE}}
    unticked = (Mark(2, use=False), Mark(7, use=False))
    shapes = (
        box(1, "rectangle", 200, 10, 280, 100),
        box(2, "ellipse", 200, 300, 280, 390),
        Outline(3, "path", np.array([[10.0, 10], [20, 200], [10, 390]]), 9),
    )
    small = Picture.of(TRUE[::10, ::10])
    return {
        "region": Recipe(
            "white_balance",
            "shades_of_gray",
            {"p": 4},
            mask=Marks.of_labels(HALVES == 2),
            trim={"tint": 10, "strength": 0.9},
            pixels=PixelValues("linear", 4, 250, said_of=Statement("uint8", "display-p3", 255)),
        ),
        "held": Recipe(
            method="gray_world",
            hold=Marks(SIZE, outlines=(point(1, 250, 50, frames=((0,),)),), orientation=6),
            per_frame=True,
            smooth=1.5,
            pixels=PixelValues(bands=("red", 1, 2)),
        ),
        "segments": Recipe(
            "segments",
            marks=Marks(
                SIZE,
                outlines=shapes,
                entries=(Mark(1, trim=Trim(exposure=0.25)), Mark(3, use=False)),
                grays=(point(2, 240, 340),),
            ),
            flat_field=uncast.fit_flat_field(BLANK),
        ),
        "painted": Recipe(
            "segments", "fusion", marks=Marks(SIZE, HALVES[None, ::2, ::2], frames=((0,),))
        ),
        "chart": Recipe(
            "patches",
            options={"color_only": True},
            marks=Marks(SIZE, chart=CHART, entries=unticked),
            trim={"temperature": 12},
            **card,
        ),
        "found": Recipe(
            "patches",
            "least_squares",
            chart=replace(pattern_of(TABLE, Codec.of(float)), name="card.csv"),
            if_missing="nearest",
            **card,
        ),
        "targets": Recipe(
            "patches",
            "n_color",
            marks=Marks(
                SIZE,
                outlines=(point(1, 70, 80), point(2, 250, 50), point(5, 110, 120)),
                entries=(Mark(1, "1 of card.csv"), Mark(2, "neutral"), Mark(5, "#a08060")),
            ),
            tables=card["tables"],
        ),
        "match": Recipe(
            "match",
            "reinhard",
            reference_image=_match.Reference.of(small, HALVES[::10, ::10] == 1, "true.png"),
        ),
        "apply": Recipe("apply", correction=uncast.fit_white_balance(IMAGE, "max_rgb")),
    }
