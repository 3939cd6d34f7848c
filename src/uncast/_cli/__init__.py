"""The command line. Each command imports its work only when it runs."""

import logging
from pathlib import Path
from typing import Any

import click

from uncast import __version__
from uncast._cli import options


class _Group(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except BrokenPipeError:
            raise
        except (ValueError, OSError, MemoryError) as error:
            from uncast._batch.report import printable
            from uncast._batch.work import explain

            raise click.ClickException(printable(explain(error))) from error

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


class _Notices(logging.Handler):
    said = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.said:  # one image can take several kernels
            click.echo(record.getMessage(), err=True)
        self.said = True


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Remove colour casts and calibrate colour.

    INPUTS are files, folders or quoted globs. Inputs are never changed.
    """
    logger = logging.getLogger("uncast")
    logger.handlers = [_Notices()]
    logger.setLevel(logging.INFO)
    # libpng remarks on every interlaced file.
    logging.getLogger("imagecodecs").setLevel(logging.ERROR)


@main.command()
@options.together(options.inputs, options.output, options.method, options.segments)
@options.together(options.pixels, options.writing, options.workers)
def balance(**arguments: Any) -> None:
    """Estimate each image's light and remove it.

    \b
    uncast balance photo.jpg -o balanced.jpg
    uncast balance slides/ -o out/ --method background --report report.html
    """
    from uncast._cli.actions import correct_files

    correct_files("white_balance", **arguments)


@main.command()
@options.together(options.inputs, options.output, options.chart, options.method)
@options.together(options.pixels, options.writing, options.workers)
def calibrate(**arguments: Any) -> None:
    """Find the colour chart in each image and calibrate from it.

    \b
    uncast calibrate plants/ -o out/ --report report.html
    """
    from uncast._cli.actions import correct_files

    correct_files("patches", **arguments)


@main.command()
@click.argument("image", type=options.FILE)
@click.option("-o", "--output", required=True, type=Path, metavar="FILE", help="The JSON to write.")
@options.together(
    options.method, options.segments, options.chart, options.pixels, options.overwrite
)
def fit(**arguments: Any) -> None:
    """Fit a correction on one image and save it, for `uncast apply`.

    It works as `balance` does, or as `calibrate` if a chart or reference is given.

    \b
    uncast fit chart.tif --chart colorchecker24 -o correction.json
    """
    from uncast._cli.actions import fit_file

    fit_file(**arguments)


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
@options.together(options.inputs, options.method, options.pixels, options.workers)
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
    from uncast._cli.actions import estimate_files

    estimate_files(**arguments)


@main.command()
def methods() -> None:
    """List the methods and their options."""
    from uncast._cli.actions import list_methods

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
