"""What an output records of its recipe and its input, so that a resumed run can check both."""

import hashlib
import json
import zlib
from pathlib import Path

from uncast._batch.outcome import Outcome
from uncast._batch.planning import Job
from uncast._files.reading import job_of
from uncast._recipe import storage
from uncast._recipe.value import Recipe
from uncast._terms import term

_MOST_BYTES_READ = 2**28  # a larger input is known by its size and date instead


def digest_of(recipe: Recipe, saving: object) -> str:
    """Return a short text that changes with anything that changes the outputs."""
    try:
        said: object = storage.without_header(storage.to_document(recipe))
    except ValueError:  # its marks or its flat field are too large to save
        said = recipe.family, recipe.method, repr(recipe.options), repr(recipe.trim)
    text = json.dumps([said, repr(saving)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def stamp_of(job: Job, digest: str) -> dict[str, str]:
    return {"recipe": digest, "input": _fingerprint(job.source)}


def _fingerprint(path: Path) -> str:
    """Return a short text that changes with a file's content, or with any file's in a Zarr."""
    files = [x for x in path.rglob("*") if x.is_file()] if path.is_dir() else [path]
    states = [file.stat() for file in files]
    size = sum(state.st_size for state in states)
    if path.is_dir() or size > _MOST_BYTES_READ:
        return f"{size} bytes, changed at {max(int(state.st_mtime) for state in states)}"
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            checksum = zlib.crc32(block, checksum)
    return f"{size} bytes, CRC-32 {checksum:08x}"


def kept(job: Job, digest: str) -> Outcome:
    """Return the outcome of an output that is kept, with a warning if this run's would differ."""
    assert job.target
    outcome, stamp = Outcome(job, "skipped"), job_of(job.target) or {}
    if not stamp:
        cause = "does not record what it was made from"
    elif stamp.get("recipe") != digest:
        cause = "was made with other settings"
    elif stamp.get("input") != _fingerprint(job.source):
        cause = "was made from another version of this input"
    else:
        return outcome
    outcome.messages.append(
        f"{job.target} was kept, but it {cause}. "
        f"To make it again, delete it or give {term('overwrite', True)}."
    )
    return outcome
