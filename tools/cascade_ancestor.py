"""Train the rule that every cascade starts from, into out/models/ancestors. It takes eight minutes on one core."""

import numpy as np

from benchmarks.folders import DATA, ROOT
from lichen.compute.devices import flushing_denormals
from lichen.library.model_file import ModelFile, write_model
from lichen.materials.texture_set import load_texture_set
from lichen.sheets.exemplar import study
from lichen.sheets.model import PREFIX
from lichen.sheets.rule import new_weights
from lichen.sheets.training import CascadeTrainer

# By the levels that are learned. None is among the sets of the `learning` benchmark.
MATERIALS = {
    6: "Wood048 Marble006 Leather008 Metal053B Moss001 Fabric039 Bricks036 Concrete044D",
    5: "Wood049 Wood051 Marble012 Onyx010 Rock058 leaves_forest_ground brick_wall_001 Bark014 WoodFloor041 Planks019 "
    "Tiles132A Metal041C Ground049A asphalt_02 Chainmail004 Metal007",
    3: "Pebbles_025 Abstract_008 Stone_Path_007 Lava_005",
}
ITERATIONS = 8000


def main() -> None:
    exemplars = [
        study(load_texture_set(next(DATA.glob(f"materials/*/{name}"))), most_levels=levels)
        for levels, names in MATERIALS.items()
        for name in names.split()
    ]
    trainer = CascadeTrainer(new_weights(np.random.default_rng(0)), exemplars, 0, turning=True)
    with flushing_denormals():
        for first in range(0, ITERATIONS, 500):
            losses = [trainer.iterate(number / ITERATIONS) for number in range(first, first + 500)]
            print(f"{trainer.iteration}: {np.mean(losses):.3f}", flush=True)
    tensors = {PREFIX + name: each.astype(np.float16) for name, each in trainer.cascade().weights.items()}
    credit, recipe = "ambientCG, Poly Haven and 3dtextures.me; CC0", "python -m tools.cascade_ancestor"
    model = ModelFile("nca-cascade", {}, tensors, f"{len(exemplars)} texture sets", credit, recipe)
    write_model(ROOT / "out" / "models" / "ancestors" / "cascade.safetensors", model)


if __name__ == "__main__":
    main()
