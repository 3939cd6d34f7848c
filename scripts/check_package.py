"""Install the wheel, the sdist and the git URL into clean environments, and use each.

Run it on a committed tree, with a display or under xvfb-run. It needs uv.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
CORE = """
import importlib.util, pathlib, uncast
assert not any(map(importlib.util.find_spec, ["qtpy", "PyQt6", "napari"]))
assert pathlib.Path(uncast.__file__).with_name("py.typed").exists()
image = uncast.data.one_light()
uncast.io.write("in.png", image)
uncast.io.write("expected.png", uncast.white_balance(image))
"""
PLUGIN = """
import napari, numpy, uncast
viewer = napari.Viewer()
viewer.open_sample("uncast", "one_light")
_, panel = viewer.window.add_plugin_dock_widget("uncast", "Correct colours")
panel.editor.wait()
panel.actions.outputs.apply()
panel.editor.wait()
for name in ("expected.png", "out.png"):
    result = panel.editor.canvas.result.data
    numpy.testing.assert_array_equal(result, uncast.io.read(name).pixels)
viewer.close()
"""


def run(*command: object, folder: Path) -> None:
    subprocess.run([str(part) for part in command], cwd=folder, check=True)


def check(url: str, folder: Path) -> None:
    folder.mkdir()
    uv, tools = (
        (sys.executable, "-m", "uv", "--quiet"),
        folder / "env" / ("Scripts" if os.name == "nt" else "bin"),
    )
    run(*uv, "venv", "--python", sys.executable, "env", folder=folder)
    run(*uv, "pip", "install", "--python", "env", f"uncast @ {url}", folder=folder)
    run(tools / "python", "-c", CORE, folder=folder)
    run(tools / "uncast", "balance", "in.png", "-o", "out.png", folder=folder)
    run(*uv, "pip", "install", "--python", "env", f"uncast[napari] @ {url}", folder=folder)
    run(tools / "python", "-c", PLUGIN, folder=folder)
    print(f"Works: {url}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        run(sys.executable, "-m", "uv", "--quiet", "build", "--out-dir", name, folder=ROOT)
        built = [path.as_uri() for path in Path(name).glob("uncast-*")]
        for number, url in enumerate([*built, f"git+{ROOT.resolve().as_uri()}"]):
            check(url, Path(name, str(number)))


if __name__ == "__main__":
    main()
