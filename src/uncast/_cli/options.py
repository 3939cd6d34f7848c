"""Options that several commands share. Nothing heavy is imported, so that help is quick."""

from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from uncast._methods import Option

Decorator = Callable[[Any], Any]
FILE = click.Path(exists=True, path_type=Path)
COUNT = click.IntRange(min=1)


def together(*decorators: Decorator) -> Decorator:
    """Return one decorator that adds these options, in this order."""

    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


class WithOptionsOf(click.Command):
    """A command that also takes a table of options as flags, once that table is needed."""

    def __init__(self, *arguments: Any, table: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._table: str | None = table  # as "module:name"

    def get_params(self, context: click.Context) -> list[click.Parameter]:
        if self._table:
            self.params[1:1] = map(_flag_for, resolve_name(self._table).values())
            self._table = None
        return super().get_params(context)


def _flag_for(option: "Option") -> click.Option:
    """Return the flag for a switch or a choice."""
    kind = click.Choice(option.choices, case_sensitive=False) if option.choices else None
    return click.Option(
        ["--" + option.name.replace("_", "-")],
        type=kind,
        is_flag=option.type is bool,
        default=option.default,
        help=option.about.help,
    )


inputs = click.argument("inputs", nargs=-1, required=True)
method = together(
    click.option("-m", "--method", metavar="NAME",
                 help="How to estimate or fit; auto by default. `uncast methods` lists them."),
    click.option("-O", "--option", "options", multiple=True, metavar="NAME=VALUE",
                 help="An option of the method; may be repeated."),
    click.option("--mask", type=FILE, metavar="FILE",
                 help="Measure only where this image is not black."),
)  # fmt: skip
segments = click.option(
    "--segments",
    metavar="FILE|auto",
    help="Correct several lights: a label image with one light per label, or auto to find them.",
)
placing = together(
    click.option("--corners", metavar="Y,X,Y,X,Y,X,Y,X",
                 help="Place the chart instead of searching: its outer corners, from the first "
                 "patch along the first row."),
    click.option("--grid", metavar="ROWSxCOLUMNS",
                 help="The layout of a card at --corners, or of a chart file that states none."),
)  # fmt: skip
chart = together(
    click.option("--chart", metavar="NAME|FILE",
                 help="The chart to find: colorchecker24 (the default), another name from "
                 "`uncast methods`, any, or a table of its colours such as `uncast chart` saves."),
    click.option("--reference", metavar="FILE",
                 help="True colours, if not the chart's own: a CSV or CGATS file, another "
                 "photo of the chart, a chart's name, or neutral."),
    placing,
    click.option("--patches", type=FILE, metavar="FILE",
                 help="A label image of the patches, instead of a chart."),
)  # fmt: skip
flat_field = together(
    click.option("--blank", "blanks", multiple=True, metavar="FILES",
                 help="Even out the light first, by a blank frame. Several, as a folder, a glob "
                 "or the flag repeated, are averaged."),
    click.option("--dark", "darks", multiple=True, metavar="FILES",
                 help="Frames taken with no light, to subtract. Needs --blank."),
    click.option("--blank-smoothing", type=click.FloatRange(0, 1), metavar="SHARE",
                 help="The blank's blur, as a share of the frame (default 0.02). With 0, dust and "
                 "hot pixels are removed too."),
)  # fmt: skip
frames = together(
    click.option("--per-frame", is_flag=True,
                 help="Measure each frame of a stack. By default they share one correction."),
    click.option("--smooth", type=click.FloatRange(min=0), default=0, metavar="FRAMES",
                 help="Smooth over about this many frames: a folder's files in order of name, or "
                 "with --per-frame a stack's."),
)  # fmt: skip
hold = click.option(
    "--hold",
    type=FILE,
    metavar="FILE",
    help="Keep the region where this image is not black at its colour in the first frame.",
)
if_missing = click.option(
    "--if-missing",
    type=click.Choice(["fail", "nearest"]),
    default="fail",
    help="A file or frame without a chart fails (the default), or takes the correction of the "
    "nearest one that has it: by camera and capture time, where files state them.",
)
max_pixels = click.option(
    "--max-pixels",
    type=COUNT,
    metavar="N",
    help="Refuse larger files. By default 500 million, or 200 billion for TIFF and Zarr, which "
    "are streamed.",
)
pixels = together(
    click.option("--encoding", metavar="NAME",
                 help="srgb, linear, display-p3, adobe-rgb, prophoto or rec2020. By default what "
                 "the file states, or else srgb (for apply, the correction's)."),
    click.option("--black-level", type=float, metavar="N", help="The value of no light."),
    click.option("--white-level", type=float, metavar="N",
                 help="The value of clipping, such as 4095 for 12-bit data."),
    click.option("--bands", metavar="R,G,B",
                 help="Which bands are red, green and blue: by name, or by number from 0."),
    max_pixels,
)  # fmt: skip
save_recipe = click.option(
    "--save-recipe",
    type=Path,
    metavar="FILE.json",
    help="Save these settings, with every mark and reference, for `uncast run` and the panel.",
)
reference_image = together(
    click.option("--reference", "to_match", type=FILE, metavar="FILE",
                 help="The image to agree with. By default the first input."),
    click.option("--reference-mask", type=FILE, metavar="FILE",
                 help="Compare only where this image of the reference's size is not black."),
    click.option("--reference-encoding", metavar="NAME",
                 help="The reference's encoding, if its values are not stored as the inputs' are."),
)  # fmt: skip
overwrite = click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")
workers = together(
    click.option("-j", "--jobs", "threads", type=COUNT, metavar="N",
                 help="Files to work on at once. By default one per core, up to 8."),
    click.option("--scheduler", metavar="ADDRESS",
                 help="Send the work to a Dask cluster that sees the same files."),
    click.option("-q", "--quiet", is_flag=True, help="Show only warnings and errors."),
)  # fmt: skip
output = click.option(
    "-o", "--output", required=True, metavar="OUT", help="A folder, or a file for a single input."
)
writing = together(
    click.option("--format", "suffix",
                 type=click.Choice(["tif", "png", "jpg", "webp", "avif", "zarr"]),
                 help="By default each input's own; tif for those that are only read."),
    click.option("--quality", type=click.IntRange(1, 100), metavar="N",
                 help="JPEG and AVIF quality (default 95). It also makes WebP lossy, and TIFF "
                 "unless it is 100."),
    click.option("--output-encoding", metavar="NAME",
                 help="Convert the results, as to srgb for people to look at. By default each "
                 "keeps its encoding, unless deep linear data goes into 8 bits."),
    click.option("--depth", type=click.Choice([8, 16, 32]),
                 help="Bits for each channel; 32 is floating point. By default the input's, as "
                 "far as the format has it."),
    click.option("--report", type=click.Path(dir_okay=False, path_type=Path), metavar="PAGE.html",
                 help="Write a page of results, worst first, and a CSV beside it."),
    overwrite,
    click.option("--resume", is_flag=True,
                 help="Keep outputs that exist and do the rest. Those made from other settings or "
                 "inputs get a warning."),
)  # fmt: skip
