"""Texture Suzanne through the add-on, and leave a .blend and a render."""

import argparse
from pathlib import Path

import bpy

from benchmarks import studio
from benchmarks.folders import ROOT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="pebbles")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "out", metavar="DIR")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    blend, picture = (options.output.resolve() / f"suzanne.{suffix}" for suffix in ("blend", "png"))

    studio.empty_scene()
    studio.suzanne()
    print("Texturing Suzanne. The first run also compiles the kernels.", flush=True)
    bpy.ops.lichen.generate(model=options.model)
    studio.set_up()
    studio.render(768).save(picture)
    bpy.ops.wm.save_as_mainfile(filepath=str(blend))
    print(f"Wrote {blend} and {picture}")


if __name__ == "__main__":
    studio.run(main)
