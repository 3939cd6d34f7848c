"""Check that installing uncast compiles nothing, on each platform. It needs uv.

pip takes a package's newest release even if that comes only as source. So the dependencies are
resolved twice, as pip would and from wheels alone, and the two must agree.
"""

import os
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
EXTRAS = ("napari", "raw", "heic", "distributed")
PYTHONS = ("3.11", "3.12", "3.13")
PLATFORMS = {
    "Windows": "x86_64-pc-windows-msvc",
    "Intel Mac": "x86_64-apple-darwin",
    "Apple silicon": "aarch64-apple-darwin",
    "ARM Linux": "aarch64-manylinux_2_39",
    "x86 Linux": "x86_64-manylinux_2_34",
}
OLDEST_MACOS = "15.0"


def resolved(platform: str, python: str, *flags: str) -> set[str]:
    command = [sys.executable, "-m", "uv", "pip", "compile", str(PROJECT)]
    command += ["--quiet", "--no-annotate", "--no-header"]
    command += ["--python-platform", platform, "--python-version", python, *flags]
    command += [f"--extra={extra}" for extra in EXTRAS]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    result = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return set(result.stdout.split())


def main() -> None:
    has_failed = False
    for name, platform in PLATFORMS.items():
        for python in PYTHONS:
            newest = resolved(platform, python)
            source_only = sorted(newest - resolved(platform, python, "--only-binary", ":all:"))
            has_failed |= bool(source_only)
            verdict = f"no wheel of {', '.join(source_only)}" if source_only else "all wheels"
            print(f"{name}, Python {python}: {verdict}")
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
