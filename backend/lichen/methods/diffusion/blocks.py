"""The attention-enhanced heat diffusion block of the paper's figure 4. Features are (meshes, points, channels)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from lichen.compute.tensors import Tensor, add_product, concatenate, library_of, linear, relu, softmax, transposed
from lichen.methods.diffusion.batch import ShapeBatch
from lichen.methods.diffusion.configuration import Configuration

EPSILON = 1e-6  # of the norms


@dataclass(frozen=True)
class Weights:
    """Those of one part of a network, by their names within it."""

    tensors: Mapping[str, Tensor]
    configuration: Configuration
    training: bool
    prefix: str = ""

    def __getitem__(self, name: str) -> Tensor:
        return self.tensors[self.prefix + name]

    def of(self, part: str) -> "Weights":
        return replace(self, prefix=f"{self.prefix}{part}.")

    def linear(self, name: str, values: Tensor) -> Tensor:
        return linear(values, self[f"{name}.weight"], self[f"{name}.bias"])


def block(weights: Weights, features: Tensor, time: Tensor, geometry: Tensor, batch: ShapeBatch) -> Tensor:
    """time: (meshes, 4 · width). geometry: (meshes, pairs, conditions), the conditioning's coefficients."""
    heard = _attention(weights.of("attention"), concatenate([batch.analysis @ features, geometry], 2), batch)
    for number in range(weights.configuration.layers):
        features = _heat_layer(weights.of(f"layers.{number}"), features, time, batch)
    return add_product(features, batch.vectors, heard * float(not weights.configuration.blind))


def _heat_layer(weights: Weights, features: Tensor, time: Tensor, batch: ShapeBatch) -> Tensor:
    """x + MLP(norm([x, u, tanh Re(∇u* · A ∇u)] + time)), where u = Φ exp(-λt) Φᵀ M x.

    u is never formed. Its gradient comes from the eigenvectors' own, its mean and variance from their moments, and the
    norm is folded into the MLP's first weights.
    """
    configuration, inputs = weights.configuration, features.shape[2]
    heat = (batch.analysis @ features) * _decay(batch, weights["times"]) * float(not configuration.blind)
    turning, (first, second) = _gradient_features(weights, heat, batch), batch.moments
    means = concatenate([batch.shares @ features, first @ heat, batch.shares @ turning], 2)
    heat_squares = (heat * (second @ heat)).sum(axis=1, keepdims=True)
    squares = concatenate([batch.shares @ features**2, heat_squares, batch.shares @ turning**2], 2)
    gain, shift = _normalising(weights, means[:, 0], (squares - means**2)[:, 0], weights.linear("timing", time))

    folded = weights["mlp.0.weight"].T * gain[..., None]
    hidden = features @ folded[:, :inputs]
    hidden += weights.linear("mlp.0", shift)[:, None]
    hidden = add_product(hidden, batch.vectors, heat @ folded[:, inputs : 2 * inputs])
    hidden = add_product(hidden, turning, folded[:, 2 * inputs :])
    for name in ("mlp.1", "mlp.2"):
        hidden = relu(hidden)
        if weights.training and configuration.dropout:
            hidden = library_of(hidden).dropout(hidden, configuration.dropout, True)
        hidden = weights.linear(name, hidden)
    hidden += features if inputs == configuration.width else weights.linear("skip", features)
    return hidden


def _gradient_features(weights: Weights, heat: Tensor, batch: ShapeBatch) -> Tensor:
    along_x, along_y = batch.slopes[:, 0], batch.slopes[:, 1]
    x, y = along_x @ heat, along_y @ heat
    # With A = R + iI, x·(Rx - Iy) + y·(Ry + Ix) = (x + y)·R(x + y) - x·(R + I)y + y·(I - R)x: three products for
    # four. They are taken over whichever there are fewer of, eigenvectors or channels.
    real, imaginary, total = weights["real.weight"].T, weights["imaginary.weight"].T, x + y
    if heat.shape[1] < heat.shape[2]:
        both = batch.slope_sums @ (heat @ real)
        across, down = along_y @ (heat @ (real + imaginary)), along_x @ (heat @ (imaginary - real))
    else:
        both, across, down = total @ real, y @ (real + imaginary), x @ (imaginary - real)
    result = total * both
    result -= x * across
    result += y * down
    return library_of(result).tanh(result)


def _attention(weights: Weights, coefficients: Tensor, batch: ShapeBatch) -> Tensor:
    """Diffuse to the farthest samples, let them attend to each other, and diffuse back, all in the spectrum.

    Takes and returns (meshes, pairs, channels).
    """
    samples = batch.far_vectors @ (coefficients * _decay(batch, weights["times_in"]))
    means = samples.mean(axis=1)
    gain, shift = _normalising(weights, means, ((samples - means[:, None]) ** 2).mean(axis=1), 0 * means)
    samples, shape = samples * gain[:, None] + shift[:, None], (*samples.shape[:2], weights.configuration.heads, -1)
    query, key, value = (
        weights.linear(name, samples).reshape(shape).swapaxes(1, 2) for name in ("query", "key", "value")
    )
    heard = softmax(query @ transposed(key) * query.shape[3] ** -0.5, 3) @ value
    heard = weights.linear("out", heard.swapaxes(1, 2).reshape(*shape[:2], -1))
    return (batch.far_analysis @ heard) * _decay(batch, weights["times_out"]) * weights["gain"].clip(1e-8, None)


def _decay(batch: ShapeBatch, times: Tensor) -> Tensor:
    """exp(-λt): (meshes, pairs, channels). Stopping short of zero keeps products from becoming denormal."""
    return library_of(times).exp(-(batch.values[..., None] * times.clip(1e-8, None)).clip(None, 30))


def _normalising(weights: Weights, means: Tensor, variances: Tensor, added: Tensor) -> tuple[Tensor, Tensor]:
    """The gain and shift that do what adding and then a group norm would. All are (meshes, channels)."""
    grouped = len(means), weights.configuration.norm_groups, -1
    centres = (means + added).reshape(grouped)
    centre = centres.mean(axis=2, keepdims=True)
    variance = (variances.reshape(grouped).clip(0, None) + (centres - centre) ** 2).mean(axis=2, keepdims=True)
    gain = (variance + EPSILON) ** -0.5 * weights["norm.weight"].reshape(grouped[1:])
    shift = (gain * (added.reshape(grouped) - centre)).reshape(means.shape) + weights["norm.bias"]
    return gain.reshape(means.shape), shift
