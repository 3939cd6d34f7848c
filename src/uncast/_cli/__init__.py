"""The command line. Each command imports its work only when it runs."""

import io
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from uncast import __version__
from uncast._batch.wording import explain
from uncast._cli import options
from uncast._cli.spelling import as_flag
from uncast._plain_text import printable
from uncast._terms import spelled_by


class _Group(click.Group):
    """Lists commands in their own order, and shows errors and warnings without a traceback."""

    def main(self, args: Sequence[str] | None = None, *others: Any, **keywords: Any) -> Any:
        _write_utf8_to_pipes()
        if args is None and sys.platform == "win32":  # whose shells leave ~ to the program
            args = [os.path.expanduser(word) for word in sys.argv[1:]]  # noqa: PTH111
        # Click would expand a quoted glob on Windows, and the folders below it would be lost.
        keywords["windows_expand_args"] = False
        return super().main(args, *others, **keywords)

    def invoke(self, context: click.Context) -> Any:
        from uncast._cli.terminal import saying_warnings

        try:
            with spelled_by(as_flag), saying_warnings():
                return super().invoke(context)
        except BrokenPipeError:
            raise
        except (ValueError, OSError, MemoryError) as error:
            raise click.ClickException(printable(explain(error))) from error

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


def _write_utf8_to_pipes() -> None:
    """Let any name or symbol through, which a legacy code page such as cp1252 would refuse."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Remove colour casts and calibrate colour.

    INPUTS are files, folders or quoted globs. Inputs are never changed.
    """
    # Our matrices are tiny, and the idle threads of a linear-algebra library spin on our cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # libpng remarks on every interlaced file.
    logging.getLogger("imagecodecs").setLevel(logging.ERROR)


@main.command()
@options.together(options.inputs, options.output, options.method, options.segments)
@options.together(options.flat_field, options.frames, options.hold)
@options.together(options.pixels, options.writing, options.save_recipe, options.workers)
def balance(**arguments: Any) -> None:
    """Estimate each image's light and remove it.

    With --blank, the blank gives the light, and nothing is estimated unless you name a method.

    \b
    uncast balance photo.jpg -o balanced.jpg
    uncast balance photos/ -o out/ --report report.html
    uncast balance photos/ -o out/ -O plain_gains=true
    uncast balance slides/ -o out/ --blank blank.tif --dark dark.tif
    uncast balance slides/ -o out/ -m background -O spatial=true
    uncast balance dive/ -o out/ -m underwater
    uncast balance time-lapse/ -o out/ --smooth 5
    """
    from uncast._cli.actions import correct_files

    correct_files("white_balance", **arguments)


@main.command()
@options.together(options.inputs, options.output, options.chart, options.if_missing)
@options.together(options.method, options.flat_field, options.frames)
@options.together(options.pixels, options.writing, options.save_recipe, options.workers)
def calibrate(**arguments: Any) -> None:
    """Find the colour chart in each image and calibrate from it.

    \b
    uncast calibrate plants/ -o out/ --report report.html
    uncast calibrate plants/ -o out/ --chart any -O color_only=true
    uncast calibrate sheets/ -o out/ --chart card.csv
    uncast calibrate stack.tif -o out.tif --per-frame --if-missing nearest
    """
    from uncast._cli.actions import correct_files

    correct_files("patches", **arguments)


@main.command()
@options.together(options.inputs, options.output, options.reference_image, options.method)
@options.together(options.frames, options.pixels, options.writing, options.save_recipe)
@options.workers
def match(**arguments: Any) -> None:
    """Give each image the colours of a reference, with no chart.

    A file that shares nothing with the reference is reached through its neighbours in the folder.

    \b
    uncast match photos/ --reference first.jpg -o out/
    uncast match slides/ --reference good.tif -m stains -o out/
    uncast match time-lapse.tif --per-frame -o steady.tif
    """
    from uncast._cli.actions import correct_files

    correct_files("match", **arguments)


@main.command(cls=options.WithOptionsOf, table="uncast._batch.measuring:OPTIONS")
@options.inputs
@click.option(
    "-o", "--output", type=Path, metavar="FILE.csv", help="Save the table instead of printing it."
)
@click.option(
    "--labels",
    type=options.FILE,
    metavar="FILE|FOLDER",
    help="The objects: one label image for all files, or a folder of them under the files' names. "
    "By default each image is one object.",
)
@click.option("--correction", type=options.FILE, metavar="FILE", help="A saved correction to use.")
@click.option("--recipe", type=options.FILE, metavar="FILE", help="A recipe to run on each file.")
@options.together(options.chart, options.if_missing, options.method, options.flat_field)
@options.together(options.frames, options.pixels, options.overwrite, options.save_recipe)
@options.workers
def measure(**arguments: Any) -> None:
    """Tabulate the colours of labelled objects, each with its error.

    The colours are corrected on the way by a chart, a method, a correction or a recipe. With none
    of these, they are measured as they are.

    \b
    uncast measure trays/ --labels leaves.png --chart colorchecker24 -o table.csv
    uncast measure trays/ --labels masks/ --recipe recipe.json -o table.csv
    """
    from uncast._cli.tables import measure_files

    measure_files(**arguments)


@main.command()
@click.argument("recipe", type=options.FILE)
@options.together(options.inputs, options.output, options.max_pixels)
@options.together(options.writing, options.workers)
def run(**arguments: Any) -> None:
    """Run a saved recipe: measure and correct each image as it says.

    \b
    uncast run recipe.json photos/ -o out/
    """
    from uncast._cli.actions import correct_files

    correct_files("", **arguments)


@main.command()
@click.argument("image", nargs=-1)
@click.option(
    "-o",
    "--output",
    required=True,
    type=Path,
    metavar="FILE",
    help="The JSON to write, or a name that ends in .cube for a 3D LUT.",
)
@options.together(options.method, options.segments, options.chart, options.flat_field)
@options.together(options.pixels, options.overwrite)
def fit(**arguments: Any) -> None:
    """Fit one correction and save it, for `uncast apply` or as a LUT.

    It works as `balance` does, or as `calibrate` if a chart or reference is given. Several images
    of one size are measured together. A flat field alone needs none.

    \b
    uncast fit chart.tif --chart colorchecker24 -o correction.json
    uncast fit still.png -o look.cube
    uncast fit --blank blank.tif -o flat.json
    uncast fit views/ -m background -O spatial=true -o shading.json
    """
    from uncast._cli.actions import fit_files

    fit_files(**arguments)


@main.command()
@click.argument("correction", type=options.FILE)
@options.together(options.inputs, options.output, options.pixels, options.writing, options.workers)
def apply(**arguments: Any) -> None:
    """Apply a saved correction to images.

    \b
    uncast apply correction.json "experiment/**/*.tif" -o out/
    """
    from uncast._cli.actions import correct_files

    correct_files("apply", **arguments)


@main.command()
@options.together(options.inputs, options.method, options.frames, options.pixels, options.workers)
@click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
    help="How to print the results.",
)
def estimate(**arguments: Any) -> None:
    """Print each image's light: linear RGB, temperature and tint.

    Temperature is in kelvin. Tint is Duv, which is positive towards green.
    """
    from uncast._cli.tables import estimate_files

    estimate_files(**arguments)


@main.command()
@click.argument("image", type=options.FILE)
@click.option("-o", "--output", type=Path, metavar="FILE.csv", help="Save the chart's colours.")
@options.placing
@click.option(
    "--pitch-mm",
    type=click.FloatRange(min=0, min_open=True),
    metavar="N",
    help="The distance between the centres of neighbouring patches, to save with the chart.",
)
@options.together(options.pixels, options.overwrite)
def chart(**arguments: Any) -> None:
    """List the charts in an image, or save your own card as a chart.

    Place the card once, on a good photo. `calibrate --chart` then finds it in the others, and
    gives it the colours that it has here.

    \b
    uncast chart photo.jpg
    uncast chart good.jpg --corners 50,60,50,460,250,460,250,60 --grid 3x6 -o card.csv
    """
    from uncast._cli.charts import list_or_save

    list_or_save(**arguments)


@main.command()
def methods() -> None:
    """List the methods, their options and the known charts."""
    from uncast._cli.methods import list_methods

    list_methods()


@main.command()
@click.argument("files", nargs=-1, type=options.FILE)
def gui(files: tuple[Path, ...]) -> None:
    """Open napari with the uncast panel."""
    from uncast._cli.window import open_window

    open_window(files)


@main.command()
def demo() -> None:
    """Open napari on a sample; with no display, write a before-and-after picture."""
    from uncast._cli.window import show_sample

    show_sample()
