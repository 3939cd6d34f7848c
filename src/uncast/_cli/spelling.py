"""The settings that messages name, as they are typed in the shell."""

# Any other setting is an option of a method.
FLAGS = frozenset({
    "bands", "black_level", "chart", "core_only", "correction", "dark", "depth", "encoding", "hold",
    "if_missing", "illuminant", "labels", "mask", "max_pixels", "output_encoding", "overwrite",
    "per_frame", "quality", "reference", "reference_mask", "resume", "segments", "smooth",
    "white_level",
})  # fmt: skip
_OTHER_NAMES = {
    "method": "-m",
    "fit_flat_field": "--blank",
    "balance_patches": "uncast calibrate",
    "fit_patches": "uncast calibrate",
}


def as_flag(name: str, value: object) -> str:
    """Spell a setting, or a function, with its value unless that is None."""
    if name not in FLAGS and name not in _OTHER_NAMES:
        return f"-O {name}" if value is None else f"-O {name}={str(value).lower()}"
    flag = _OTHER_NAMES.get(name, "--" + name.replace("_", "-"))
    return flag if value is None or value is True else f"{flag} {value}"
