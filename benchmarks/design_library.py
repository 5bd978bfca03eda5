"""The models that Auto's designer learns from, those that its settings are chosen on, and those that it is tested on.

`python -m benchmarks.design_library` lays them out under out/design-library. The kits are divided by pack, because a
pack holds near-copies, and for the same reason only some of each pack's models are taken.
"""

import csv
import hashlib
import os
import shutil
import tarfile
from collections import defaultdict
from pathlib import Path

from benchmarks.folders import DATA, FURNITURE, ROOT
from lichen.base.folders import mesh_files_in
from lichen.base.kinds import kind_of
from lichen.jobs.train.diffusion import is_held_out

LIBRARY = ROOT / "out" / "design-library"
NEVER_LEARNED = ("KatorLegaz", "Reallusion")
_TESTED_FURNITURE = 0.08  # as for `furniture`, which the designer descends from
HELD_OUT = 0.18  # the tested furniture, and as much again for validation
_TESTED_PACKS = 0.25
_HELD_OUT_PACKS = 0.38
_MOST_NAMED = 12  # models from a pack that have a slot that names a material
_MOST_UNNAMED = 3


def furniture(side: str) -> list[Path]:
    """side: "learned", "validation" or "test"."""

    def side_of(file: Path) -> str:
        if file.relative_to(FURNITURE).parts[0] in NEVER_LEARNED or is_held_out(file, _TESTED_FURNITURE):
            return "test"
        return "validation" if is_held_out(file, HELD_OUT) else "learned"

    return [file for file in mesh_files_in(FURNITURE) if side_of(file) == side and _names_a_material(file)]


def _names_a_material(file: Path) -> bool:
    """The others are left out, as seeing a model takes seconds and they teach no kinds."""
    library = file.with_suffix(".mtl")
    if not library.exists():
        return True
    lines = library.read_text(errors="replace").splitlines()
    return any(kind_of(line) for line in lines if line.startswith(("newmtl", "map_Kd")))


def kits(side: str) -> list[Path]:
    """side: "learned", "validation" or "test"."""
    if not LIBRARY.is_dir():
        lay_out()
    return mesh_files_in(LIBRARY / side / "kits")


def lay_out() -> None:
    shutil.rmtree(LIBRARY, ignore_errors=True)
    for maker in ("kenney", "quaternius"):
        chosen = _choose(DATA / "kits" / maker / "index.tsv")
        with tarfile.open(DATA / "kits" / maker / f"{maker}.tar.xz", "r|xz") as archive:
            for member in archive:
                name = Path(*Path(member.name).parts[1:])
                content = archive.extractfile(member) if member.isfile() else None
                if content is not None and name.with_suffix(".obj") in chosen:
                    target = LIBRARY / side_of_pack(name.parts[0]) / "kits" / name
                    target.parent.mkdir(parents=True, exist_ok=True)
                    target.write_bytes(content.read())
    link_furniture()


def link_furniture() -> None:
    linked = LIBRARY / "learned" / "furniture"
    shutil.copytree(FURNITURE, linked, copy_function=os.symlink)
    for file in set(mesh_files_in(FURNITURE)) - set(furniture("learned")):
        (linked / file.relative_to(FURNITURE)).unlink()


def _choose(index: Path) -> set[Path]:
    by_pack: dict[tuple[str, bool], list[Path]] = defaultdict(list)
    with index.open(encoding="utf-8") as rows:
        for row in csv.DictReader(rows, delimiter="\t"):
            file = Path(row["file"])
            if not is_held_out(file, HELD_OUT):
                by_pack[file.parts[0], int(row["slots_naming_a_material"]) > 0].append(file)
    chosen: set[Path] = set()
    for (_, named), files in by_pack.items():
        files.sort(key=lambda file: lot_of(file.as_posix()))
        chosen.update(files[: _MOST_NAMED if named else _MOST_UNNAMED])
    return chosen


def side_of_pack(pack: str) -> str:
    lot = lot_of(pack)
    return "test" if lot < _TESTED_PACKS else "validation" if lot < _HELD_OUT_PACKS else "learned"


def lot_of(name: str) -> float:
    """Draw a number from 0 to 1 that depends on a name alone."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:4], "big") / 2**32


if __name__ == "__main__":
    lay_out()
    print(LIBRARY)
