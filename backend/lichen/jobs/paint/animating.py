"""Baking a live look's growth into a sequence of maps."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from lichen.baking.atlas import texel_spacing
from lichen.baking.png import encode_pngs
from lichen.base.files import check_writable, write_files
from lichen.base.paint_messages import Animate
from lichen.compute.progress import Progress
from lichen.jobs.paint.live_look import LiveLook
from lichen.jobs.texture.delivery import texels_of


def animate(look: LiveLook, request: Animate, progress: Progress) -> dict[str, str]:
    """Write each frame's maps, and leave the look as it was. Returns the first frame's files, by channel."""
    folder = Path(request.folder)
    check_writable(folder / "albedo.png")
    assert look.mesh.uv is not None
    spacing = texel_spacing(look.mesh, look.mesh.uv, request.resolution)
    texels = texels_of(look.mesh, look.cache, request.resolution)
    cells = look.cells
    before = None if cells is None else (cells.live.rows.copy(), cells.live.unsaved.copy())
    frames = range(*request.frames)
    files: list[dict[str, Path]] = []
    try:
        if cells is not None and request.from_seed:
            cells.reset()
        for number, frame in enumerate(frames):
            with progress.stage("Baking frames", number / len(frames), (number + 1) / len(frames)):
                if cells is not None:
                    cells.live.play(request.steps if number else 0)
                pngs = encode_pngs(texels.bake(look.texture().filtered(spacing)).maps)
                files.append({channel: folder / f"{channel}_{frame:04}.png" for channel in pngs})
                write_files({files[-1][channel]: png for channel, png in pngs.items()})
    except BaseException:
        for path in (path for paths in files for path in paths.values()):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            folder.rmdir()
        raise
    finally:
        if cells is not None and before is not None:
            rows, unsaved = before
            cells.live.write(np.arange(len(rows)), rows)
            cells.live.unsaved[:] = unsaved
    return {channel: str(path) for channel, path in files[0].items()}
