"""The field-latent autoencoder. Places in a one-ring are given by the log map, in cells, as (..., 2)."""

from dataclasses import asdict

import torch
from torch import Tensor, nn
from torch.nn import functional

from lichen.base.errors import InputError
from lichen.library.model_file import ModelFile
from lichen.library.weights import load_weights, weights_of
from lichen.methods.field.configuration import CODEC_METHOD, CodecSize
from lichen.methods.field.neurons import ComplexLinear, Neuron, Norm, times
from lichen.methods.field.perceptron import Perceptron
from lichen.methods.field.rings import CENTRE_WIDTH

CONTRAST = 0.3  # the root mean square, about a ring's mean, of the colours that a centred codec is given


def ring_means(colours: Tensor, logs: Tensor) -> Tensor:
    """Averages (rings, samples, channels) over each ring, with most weight near its centre."""
    weights = (-logs.square().sum(dim=-1, keepdim=True) / CENTRE_WIDTH).softmax(dim=-2)
    return (weights * colours).sum(dim=-2)


class _Transformer(nn.Module):
    """One layer of attention among the (rings, samples, 2, channels) vectors of a ring."""

    def __init__(self, channels: int, heads: int) -> None:
        super().__init__()
        self._heads, self.norm = heads, Norm(channels)
        self.parts, self.out = ComplexLinear(channels, 3 * channels), ComplexLinear(channels, channels, 0.3)
        self.neurons = nn.Sequential(Norm(channels), Neuron(channels, channels), Neuron(channels, channels))

    def forward(self, vectors: Tensor, last: bool) -> Tensor:
        """last: only the token, which comes first, is wanted."""
        parts = self.parts(self.norm(vectors)).unflatten(3, (3, self._heads, -1)).permute(3, 0, 4, 1, 2, 5).flatten(4)
        asking = slice(1 if last else None)
        heard = functional.scaled_dot_product_attention(parts[0][:, :, asking], parts[1], parts[2])
        vectors = vectors[:, asking] + self.out(heard.unflatten(3, (2, -1)).permute(0, 2, 3, 1, 4).flatten(3))
        return vectors + 0.5 * self.neurons(vectors)


class Encoder(nn.Module):
    def __init__(self, size: CodecSize) -> None:
        super().__init__()
        channels = size.channels
        self.lift, self.gather = nn.Linear(3, 2 * channels), nn.Linear(3, 2 * channels)
        self.filter = Perceptron([1, channels, 2 * channels], functional.silu)
        self.layers = nn.ModuleList(_Transformer(channels, size.heads) for _ in range(size.layers))
        self.mean = nn.Sequential(Neuron(channels, channels), ComplexLinear(channels, size.latents))
        self.other = ComplexLinear(channels, channels)
        self.spread = Perceptron([2 * channels, channels, size.latents], functional.silu)

    def forward(self, colours: Tensor, logs: Tensor) -> tuple[Tensor, Tensor]:
        """Equations 21 to 25. Returns (rings, 2, latents) means, and (rings, 1, latents) logarithms of deviations."""
        places, radial = logs[..., None], self.filter(2 * logs.norm(dim=-1, keepdim=True)).unflatten(-1, (2, -1))
        lifted, gathered = (4 * layer(colours).unflatten(-1, (2, -1)) for layer in (self.lift, self.gather))
        token = 8 * times(gathered, times(radial, places)).mean(dim=1, keepdim=True)
        vectors = torch.cat([token, times(lifted, places)], dim=1)
        for index, layer in enumerate(self.layers, 1):
            vectors = layer(vectors, index == len(self.layers))
        token = vectors[:, 0]
        invariant = times(token, self.other(token), conjugate=True).flatten(1).asinh()
        return self.mean(token), (self.spread(invariant)[:, None] - 2).clamp(-8, 1)


class LatentDecoder(nn.Module):
    """A neural field over the invariants z z* and the coordinates log · z*."""

    def __init__(self, size: CodecSize) -> None:
        super().__init__()
        self._barycentric = size.barycentric
        self.invariants = nn.Linear(size.latents**2, size.hidden)
        self.coordinates = nn.Linear(2 * size.latents, size.hidden, bias=False)
        self.field = Perceptron([size.hidden] * (size.depth - 1) + [3], functional.silu)

    def prepare(self, latents: Tensor) -> Tensor:
        """What does not depend on the place: (cells, hidden)."""
        products = times(latents.mT[..., None], latents[:, None], conjugate=True)
        return self.invariants(0.5 * (products[:, :, 0].triu() + products[:, :, 1].tril(-1)).flatten(1))

    def forward(self, latents: Tensor, prepared: Tensor, cells: Tensor, logs: Tensor, weights: Tensor) -> Tensor:
        """Each of (points, near) cells' prediction for a point: (points, near, 3). weights: for the ablation."""
        hidden = functional.embedding(cells, prepared)
        if self._barycentric:
            return self.field(functional.silu(weights[:, None] @ hidden)).expand(-1, cells.shape[1], -1)
        coordinates = times(2 * logs[..., None], latents[cells], conjugate=True).flatten(2)
        return self.field(functional.silu(hidden + self.coordinates(coordinates)))


class Codec(nn.Module):
    def __init__(self, size: CodecSize) -> None:
        super().__init__()
        self.size, self.encoder, self.decoder = size, Encoder(size), LatentDecoder(size)

    def encode(self, colours: Tensor, logs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The (rings, 3) colours that the decoder's are added to, and the encoder's means and deviations."""
        bases = ring_means(colours, logs) * self.size.centred
        means, spreads = self.encoder(colours - bases[:, None], logs)
        return bases, means, spreads

    def to_file(self) -> ModelFile:
        return ModelFile(CODEC_METHOD, asdict(self.size), weights_of(self))

    @staticmethod
    def from_file(model: ModelFile, path: str) -> "Codec":
        try:
            codec = Codec(CodecSize(**model.config))
            load_weights(codec, model.tensors)
        except (TypeError, RuntimeError) as error:
            raise InputError(f"{path} is not an autoencoder made by `lichen train latents`. Choose one.") from error
        return codec.eval()
