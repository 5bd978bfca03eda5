"""The sizes and conventions of a diffusion model, as its file states them."""

from dataclasses import dataclass

METHOD = "diffusion"


@dataclass(frozen=True, kw_only=True)
class Configuration:
    """The defaults are the paper's.

    depth: blocks on the way down. layers: heat diffusion layers in a block. attention: channels in all heads.
    points: P*, which sets the Poisson radius. farthest: the points that attend to each other.
    schedule, prediction: see `lichen.compute.denoising.Noising`.
    scaling: "authors" follows the authors' code; "area" gives every mesh one area, so that turning it changes nothing.
    grouped: the network also sees means over panels, parts and congruent; see `lichen.methods.diffusion.pooling`.
    kinds: of material, which a grouped network then denoises too. It is also told which way is up.
    hints: channels that follow each point's traits, and say what the object is. The last are log odds of the kinds,
    which the network's own are added to. `lichen.design.hints` computes them.
    blind: no geometry conditioning and no heat diffusion, for comparison.
    """

    width: int = 256
    depth: int = 5
    layers: int = 3
    attention: int = 512
    heads: int = 8
    norm_groups: int = 32
    eigenpairs: int = 128
    signatures: int = 32
    points: int = 5000
    farthest: int = 250
    neighbours: int = 30
    dropout: float = 0.5
    schedule: str = "linear"
    prediction: str = "epsilon"
    scaling: str = "authors"
    grouped: bool = False
    blind: bool = False
    kinds: tuple[str, ...] = ()
    hints: int = 0


SIZES = {
    "paper": Configuration(),
    "small": Configuration(
        width=64,
        depth=1,
        layers=2,
        attention=64,
        heads=4,
        norm_groups=8,
        eigenpairs=64,
        points=800,
        farthest=64,
        neighbours=10,
        dropout=0.0,
        schedule="wide",
        prediction="sample",
        scaling="area",
        grouped=True,
    ),
}
