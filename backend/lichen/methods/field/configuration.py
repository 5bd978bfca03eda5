"""The sizes of the autoencoder and of the denoiser, as a model's file states them."""

from dataclasses import dataclass

METHOD, CODEC_METHOD = "field", "field-latents"
PIXELS_PER_CELL = 3.5  # about one for each sample of a ring


@dataclass(frozen=True, kw_only=True)
class CodecSize:
    """The defaults are the paper's.

    latents: tangent vectors at a cell. samples: of a one-ring. channels, layers, heads: the encoder's.
    hidden, depth: the decoder's. divergence: the weight of the KL term.
    centred: a ring's mean colour is kept beside the vectors, which then hold only the detail.
    barycentric: the paper's ablation, which blends invariants and has no coordinates.
    """

    latents: int = 8
    samples: int = 64
    channels: int = 128
    layers: int = 8
    heads: int = 8
    hidden: int = 512
    depth: int = 5
    divergence: float = 0.01
    centred: bool = False
    barycentric: bool = False

    @property
    def scalars(self) -> int:
        return 3 * self.centred


@dataclass(frozen=True, kw_only=True)
class DenoiserSize:
    """The defaults are the paper's. Pairs are for the fine level and the coarse one.

    blocks: before, on and after the coarse level. neurons: in each vector perceptron. pooling: a coarse cell's width.
    scalars: channels of invariant features beside the vectors. crop: the cells of one training example; 0 for all.
    """

    vectors: tuple[int, int] = (96, 192)
    scalars: tuple[int, int] = (0, 0)
    blocks: tuple[int, int, int] = (2, 4, 4)
    neurons: int = 3
    embedding: int = 64
    pooling: float = 2.0
    crop: int = 0
    cells: int = 30_000
    resamplings: int = 500
    schedule: str = "linear"
    prediction: str = "epsilon"


CODECS = {
    "paper": CodecSize(),
    "small": CodecSize(
        latents=4, samples=28, channels=16, layers=2, heads=2, hidden=64, depth=4, divergence=0.003, centred=True
    ),
}
DENOISERS = {
    "paper": DenoiserSize(),
    "small": DenoiserSize(
        vectors=(16, 16),
        scalars=(32, 64),
        blocks=(1, 3, 1),
        neurons=1,
        embedding=32,
        pooling=2.6,
        crop=2500,
        cells=16_000,
        resamplings=24,
        schedule="broad",
        prediction="v_prediction",
    ),
}
