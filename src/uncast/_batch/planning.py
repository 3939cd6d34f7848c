"""Which input becomes which output. Everything is checked before any work starts."""

import glob
import itertools
import os
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from uncast._files.formats import WRITTEN, is_image_name, is_zarr


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path | None = None

    def absolute(self) -> "Job":
        return Job(self.source.absolute(), self.target and self.target.absolute())


def _walk(folder: Path, skipped: Path | None) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith(".") or entry.resolve() == skipped:
            continue
        if entry.is_dir() and not is_zarr(entry):
            # A link back up the tree would never end.
            if not folder.resolve().is_relative_to(entry.resolve()):
                yield from _walk(entry, skipped)
        elif is_image_name(entry):
            yield entry


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _is_pattern(text: str) -> bool:
    return any(mark in text for mark in "*?[") and not Path(text).exists()


def find_inputs(arguments: Sequence[str], output: Path | None = None) -> dict[Path, Path]:
    """Return each image, with the relative name that mirrors its place."""
    skipped = output and output.resolve()
    found: dict[str, tuple[Path, Path]] = {}
    for argument in arguments:
        path = Path(argument)
        if _is_pattern(argument):
            root = Path(*itertools.takewhile(lambda part: not glob.has_magic(part), path.parts))
            matches = map(Path, sorted(glob.glob(argument, recursive=True)))  # noqa: PTH207
            nested = (_walk(m, skipped) if _is_folder(m) else [m] for m in matches)
            files = [
                file
                for file in itertools.chain.from_iterable(nested)
                if is_image_name(file)
                and (skipped == root.resolve() or skipped not in file.resolve().parents)
            ]
            names = [file.relative_to(root) for file in files]
        elif _is_folder(path):
            files = list(_walk(path, skipped))
            # Several folders keep their own names, so that their files stay apart.
            under = path.resolve().name if len(arguments) > 1 else ""
            names = [under / file.relative_to(path) for file in files]
        else:
            files, names = [path], [Path(path.name)]
        if not files:
            raise ValueError(f"There is no image in {argument}. Check the name and the endings.")
        for file, name in zip(files, names, strict=True):
            found.setdefault(os.path.abspath(file), (file, name))  # noqa: PTH100
    return dict(found.values())


def plan(arguments: Sequence[str], output: str, suffix: str | None = None) -> list[Job]:
    """Pair inputs with outputs. ``output`` is a file if it is named like one."""
    folder = Path(output)
    inputs = find_inputs(arguments, folder)
    if is_image_name(folder) and not _is_folder(folder) and not output.endswith(("/", os.sep)):
        if len(inputs) > 1:
            raise ValueError(
                f"{len(inputs)} inputs would share the output {output}. Name a folder."
            )
        if folder.suffix.lower() not in WRITTEN or suffix:
            raise ValueError(
                f"The name {output} must choose the format by itself: end it in .tif, .png, "
                ".jpg, .webp or .zarr, and leave out --format."
            )
        return [Job(source, folder) for source in inputs]
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{output} is a file, not a folder. Choose another output.")
    return [Job(source, folder / _renamed(name, suffix)) for source, name in inputs.items()]


def _renamed(name: Path, suffix: str | None) -> Path:
    if suffix:
        return name.with_suffix(suffix)
    return name if name.suffix.lower() in WRITTEN else name.with_suffix(".tif")


def _identity(path: Path) -> object:
    """Two names for one file, through links or letter case, have the same identity."""
    if path.exists() and (status := path.stat()).st_ino:
        return status.st_dev, status.st_ino
    name = str(path.resolve())
    ignores_case = sys.platform in ("win32", "darwin")
    return unicodedata.normalize("NFC", name).casefold() if ignores_case else name


def check_outputs(jobs: Sequence[Job], also_read: Iterable[Path], may_exist: bool) -> None:
    identify = cache(_identity)  # thousands of outputs share a few folders
    inputs = {identify(path) for path in (*(job.source for job in jobs), *also_read)}
    makers: dict[object, Path] = {}
    existing = []
    for job in jobs:
        if job.target is None:
            continue
        if any(identify(place) in inputs for place in (job.target, *job.target.absolute().parents)):
            raise ValueError(
                f"Writing {job.target} would change an input, which is never done. "
                "Choose another output."
            )
        if (identity := identify(job.target)) in makers:
            raise ValueError(
                f"{makers[identity]} and {job.source} would share the output {job.target}. "
                "Give their common folder as the input, or run them separately."
            )
        makers[identity] = job.source
        existing += [job.target] * job.target.exists()
    if existing and not may_exist:
        others = f" (and {len(existing) - 1} more)" if len(existing) > 1 else ""
        raise FileExistsError(
            f"{existing[0]}{others} already exists. Choose another output, or give --overwrite "
            "to replace it or --resume to keep it."
        )
