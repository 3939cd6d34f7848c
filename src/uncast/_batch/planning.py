"""Which input becomes which output. Everything is checked before any work starts."""

import glob
import itertools
import os
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from uncast._batch.wording import describe_passed_over
from uncast._files.catalog import (
    WRITTEN,
    format_to_write,
    is_image_name,
    is_unread_image_name,
    is_zarr,
)
from uncast._files.reading import companions
from uncast._recipe.storage import RECIPE_ENDING
from uncast._terms import term

if TYPE_CHECKING:
    from uncast._correction.value import Correction


@dataclass(frozen=True)
class Job:
    """One file to work on. Without a ``target`` it is only measured."""

    source: Path
    target: Path | None = None
    # Set when the file's correction was settled beforehand, together with its neighbours'.
    correction: "Correction | None" = field(default=None, compare=False)

    def absolute(self) -> "Job":
        """Return it with paths that hold in a process with another working folder."""
        target = self.target and self.target.absolute()
        return replace(self, source=self.source.absolute(), target=target)


@dataclass(frozen=True)
class Inputs:
    """What the named files, folders and globs hold."""

    names: dict[Path, Path]  # each image, with the relative name that mirrors its place
    passed_over: list[Path]  # files of kinds that are not read
    # Further files of an image that is spread over several, each with the input that reads it.
    parts: dict[Path, Path]


def real_path(path: Path) -> Path:
    """Follow links. Unlike `Path.resolve`, this does not fail on a link that leads to itself."""
    return Path(os.path.realpath(path))


def in_name_order(paths: Iterable[Path]) -> list[Path]:
    """Sort as people count, so that frame 2 comes before frame 10."""

    def key(path: Path) -> list[list[str | int]]:
        pieces = (re.split("([0-9]+)", part) for part in path.parts)
        return [[int(x) if i % 2 else x for i, x in enumerate(part)] for part in pieces]

    return sorted(sorted(paths), key=key)


def _walk(folder: Path, skipped: Path | None) -> Iterator[Path]:
    """Yield every file and Zarr below a folder, but nothing hidden and nothing in ``skipped``."""
    for entry in in_name_order(folder.iterdir()):
        if entry.name.startswith(".") or real_path(entry) == skipped:
            continue
        if not _is_folder(entry):
            yield entry
        # A link back up the tree would never end.
        elif not real_path(folder).is_relative_to(real_path(entry)):
            yield from _walk(entry, skipped)


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _is_pattern(text: str) -> bool:
    return any(mark in text for mark in "*?[") and not Path(text).exists()


def _matches(pattern: str, skipped: Path | None) -> dict[Path, Path]:
    """Return a glob's files, each with its path below the glob's fixed beginning."""
    root = Path(*itertools.takewhile(lambda part: not glob.has_magic(part), Path(pattern).parts))
    matches = in_name_order(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
    nested = (_walk(match, skipped) if _is_folder(match) else [match] for match in matches)
    return {
        file: file.relative_to(root)
        for file in itertools.chain.from_iterable(nested)
        if (skipped == real_path(root) or skipped not in real_path(file).parents)
        and not any(map(is_zarr, list(file.parents)[: len(file.parts) - len(root.parts)]))
    }


def find_inputs(arguments: Sequence[str], output: Path | None = None) -> Inputs:
    """Find the images, leaving out ``output``. A file named by itself is always tried."""
    skipped = output and real_path(output)
    images: dict[str, tuple[Path, Path]] = {}
    others: dict[str, Path] = {}
    for argument in arguments:
        path = Path(argument)
        if _is_pattern(argument):
            names = _matches(argument, skipped)
        elif _is_folder(path):
            # Several folders keep their own names, so that their files stay apart.
            under = real_path(path).name if len(arguments) > 1 else ""
            names = {file: under / file.relative_to(path) for file in _walk(path, skipped)}
        else:
            names = {path: Path(path.name)}
        readable = {file for file in names if file == path or is_image_name(file)}
        if not readable:
            found = describe_passed_over(list(names)) or "Check the name."
            raise ValueError(f"There is no image in {argument}. {found}")
        for file, name in names.items():
            place = os.path.abspath(file)  # noqa: PTH100
            if file in readable:
                images.setdefault(place, (file, name))
            elif not file.name.endswith(RECIPE_ENDING):
                others.setdefault(place, file)
    kept, parts = _without_companions(dict(images.values()))
    unread = [file for place, file in others.items() if place not in images]
    return Inputs(kept, [file for file in unread if real_path(file) not in parts], parts)


def _without_companions(names: dict[Path, Path]) -> tuple[dict[Path, Path], dict[Path, Path]]:
    """Keep one input for an OME-TIFF image that is spread over several files.

    Return the inputs that are left, and each other part with the input that stands for it.
    """
    kept, parts = {}, dict[Path, Path]()
    for source, name in names.items():
        if not parts or real_path(source) not in parts:
            kept[source] = name
            parts |= {real_path(part): source for part in companions(source)}
    return kept, parts


def pair_with_outputs(names: dict[Path, Path], output: str, suffix: str | None) -> list[Job]:
    """Give each input its output. ``output`` is a file if it is named like one."""
    folder = Path(output)
    like_an_image = is_image_name(folder) or (len(names) == 1 and is_unread_image_name(folder))
    if like_an_image and not _is_folder(folder) and not output.endswith(("/", os.sep)):
        if len(names) > 1:
            raise ValueError(f"{len(names)} inputs would share the output {output}. Name a folder.")
        format_to_write(folder)
        if suffix:
            raise ValueError(f"The name {output} chooses the format by itself. Leave out --format.")
        return [Job(source, folder) for source in names]
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{output} is a file, not a folder. Choose another output.")
    outputs = _output_names(names.values(), suffix)
    return [Job(source, folder / outputs[name]) for source, name in names.items()]


def _output_names(names: Iterable[Path], suffix: str | None) -> dict[Path, Path]:
    """Change the endings. Names that would then be one keep the old ending: ``a-dng.tif``."""

    def renamed(name: Path) -> Path:
        if suffix:
            return name.with_suffix(suffix)
        return name if name.suffix.lower() in WRITTEN else name.with_suffix(".tif")

    outputs = {name: renamed(name) for name in names}
    # Letter case is ignored everywhere, so that the outputs can be copied to any disk.
    uses = Counter(_folded(output) for output in outputs.values())
    for name, output in outputs.items():
        if uses[_folded(output)] > 1 and output != name:
            stem = f"{output.stem}-{name.suffix[1:].lower()}"
            stems = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
            outputs[name] = next(x for x in map(output.with_stem, stems) if not uses[_folded(x)])
            uses[_folded(outputs[name])] += 1
    return outputs


def _folded(path: Path) -> str:
    return unicodedata.normalize("NFC", str(path)).casefold()


def _identity(path: Path) -> object:
    """Two names for one file, through links or letter case, have the same identity."""
    if path.exists() and (status := path.stat()).st_ino:
        return status.st_dev, status.st_ino
    ignores_case = sys.platform in ("win32", "darwin")
    return _folded(real_path(path)) if ignores_case else str(real_path(path))


def check_outputs(jobs: Sequence[Job], also_read: Iterable[Path], may_exist: bool) -> None:
    """Refuse outputs that would change an input, or one another, or (unless allowed) any file."""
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
            f"{existing[0]}{others} already exists. Choose another output, or give "
            f"{term('overwrite', True)} to replace it or {term('resume', True)} to keep it."
        )


def check_one_output(output: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    """Check the name of a single file that is made from these inputs, such as a correction."""
    check_outputs([Job(inputs[0], output)], inputs, may_exist=True)
    if output.is_dir():
        raise ValueError(f"{output} is a folder. Name a file to write.")
    if output.exists() and not overwrite:
        raise FileExistsError(
            f"{output} already exists. Choose another name, or give {term('overwrite', True)}."
        )
