"""Where the checkout is, and the real meshes and materials, which are not part of it."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("LICHEN_DATA", ROOT.parent / "shared" / "data"))
FURNITURE = Path(os.environ.get("LICHEN_FURNITURE", DATA / "sweethome3d-furniture"))
