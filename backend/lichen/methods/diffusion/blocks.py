"""The attention-enhanced heat diffusion block of the paper's figure 4. Features are (meshes, points, channels)."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from lichen.compute.perceptron import Perceptron
from lichen.methods.diffusion.batch import Batch
from lichen.methods.diffusion.configuration import Configuration


def _times(channels: int) -> nn.Parameter:
    return nn.Parameter(torch.logspace(-2.3, -0.3, 8).repeat(channels)[:channels].clone())


def _decay(batch: Batch, times: Tensor) -> Tensor:
    """exp(-λt): (meshes, pairs, channels). Stopping short of zero keeps products from becoming denormal."""
    return torch.exp(-(batch.values[..., None] * times.clamp(min=1e-8)).clamp(max=30))


class HeatLayer(nn.Module):
    """x + MLP(norm([x, u, tanh Re(∇u* · A ∇u)] + time)), where u = Φ exp(-λt) Φᵀ M x.

    u is never formed. Its gradient comes from the eigenvectors' own, its mean and variance from their moments, and the
    norm is folded into the MLP's first weights.
    """

    def __init__(self, inputs: int, configuration: Configuration) -> None:
        super().__init__()
        width, self._blind, self._dropout = configuration.width, configuration.blind, configuration.dropout
        self.times = _times(inputs)
        self.real, self.imaginary = nn.Linear(inputs, inputs, bias=False), nn.Linear(inputs, inputs, bias=False)
        self.timing = nn.Linear(4 * width, 3 * inputs)
        self.norm = nn.GroupNorm(configuration.norm_groups, 3 * inputs, eps=1e-6)
        self.mlp = Perceptron([3 * inputs, width, width, width], functional.relu)
        self.skip = nn.Identity() if inputs == width else nn.Linear(inputs, width)

    def forward(self, features: Tensor, time: Tensor, batch: Batch) -> Tensor:
        """time: (meshes, 4 · width)."""
        heat = (batch.analysis @ features) * _decay(batch, self.times) * (not self._blind)
        turning = self._gradient_features(heat, batch)
        first, second = batch.moments
        means = torch.cat([batch.shares @ features, first @ heat, batch.shares @ turning], dim=2)
        heat_squares = (heat * (second @ heat)).sum(dim=1, keepdim=True)
        squares = torch.cat([batch.shares @ features.square(), heat_squares, batch.shares @ turning.square()], dim=2)
        gain, shift = self._normalising(means[:, 0], squares[:, 0], self.timing(time))

        of_features, of_heat, of_turning = (self.mlp.get_parameter("0.weight").T * gain[..., None]).chunk(3, dim=1)
        hidden = torch.baddbmm(self.mlp[0](shift)[:, None], features, of_features)
        hidden = hidden.baddbmm_(batch.vectors, heat @ of_heat).baddbmm_(turning, of_turning)
        for index in (1, 2):
            hidden = self.mlp[index](functional.dropout(hidden.relu_(), self._dropout, self.training))
        return hidden.add_(self.skip(features))

    def _gradient_features(self, heat: Tensor, batch: Batch) -> Tensor:
        along_x, along_y = batch.slopes.unbind(1)
        x, y = along_x @ heat, along_y @ heat
        # With A = R + iI, x·(Rx - Iy) + y·(Ry + Ix) = (x + y)·R(x + y) - x·(R + I)y + y·(I - R)x: three products for
        # four. They are taken over whichever there are fewer of, eigenvectors or channels.
        real, imaginary = self.real.weight.T, self.imaginary.weight.T
        total = x + y
        if heat.shape[1] < heat.shape[2]:
            both = batch.slope_sums @ (heat @ real)
            across, down = along_y @ (heat @ (real + imaginary)), along_x @ (heat @ (imaginary - real))
        else:
            both, across, down = total @ real, y @ (real + imaginary), x @ (imaginary - real)
        return (total * both).addcmul_(x, across, value=-1).addcmul_(y, down).tanh_()

    def _normalising(self, means: Tensor, squares: Tensor, added: Tensor) -> tuple[Tensor, Tensor]:
        """The (meshes, channels) gain and shift that do what adding and then a group norm would."""
        variances, centres = (
            each.unflatten(1, (self.norm.num_groups, -1)) for each in (squares - means**2, means + added)
        )
        centre = centres.mean(dim=2, keepdim=True)
        variance = (variances.clamp(min=0) + (centres - centre).square()).mean(dim=2, keepdim=True)
        gain = (variance + self.norm.eps).rsqrt().expand_as(centres).flatten(1) * self.norm.weight
        return gain, self.norm.bias + gain * (added - centre.expand_as(centres).flatten(1))


class FarthestAttention(nn.Module):
    """Diffuse to the farthest samples, let them attend to each other, and diffuse back. It stays in the spectrum."""

    def __init__(self, inputs: int, configuration: Configuration) -> None:
        super().__init__()
        self._heads, width, inner = configuration.heads, configuration.width, configuration.attention
        self.times_in, self.times_out = _times(inputs), _times(width)
        self.norm = nn.GroupNorm(configuration.norm_groups, inputs, eps=1e-6)
        self.query, self.key, self.value = (nn.Linear(inputs, inner) for _ in range(3))
        self.out, self.gain = nn.Linear(inner, width), nn.Parameter(torch.ones(width))

    def forward(self, coefficients: Tensor, batch: Batch) -> Tensor:
        """Takes and returns (meshes, pairs, channels)."""
        samples = self.norm((batch.far_vectors @ (coefficients * _decay(batch, self.times_in))).mT).mT
        heads = (
            part(samples).unflatten(2, (self._heads, -1)).transpose(1, 2) for part in (self.query, self.key, self.value)
        )
        heard = self.out(functional.scaled_dot_product_attention(*heads).transpose(1, 2).flatten(2))
        return (batch.far_analysis @ heard) * _decay(batch, self.times_out) * self.gain.clamp(min=1e-8)


class Block(nn.Module):
    def __init__(self, inputs: int, conditions: int, configuration: Configuration) -> None:
        super().__init__()
        self._blind = configuration.blind
        self.attention = FarthestAttention(inputs + conditions, configuration)
        widths = [inputs] + [configuration.width] * (configuration.layers - 1)
        self.layers = nn.ModuleList(HeatLayer(each, configuration) for each in widths)

    def forward(self, features: Tensor, time: Tensor, geometry: Tensor, batch: Batch) -> Tensor:
        """geometry: (meshes, pairs, conditions), the conditioning's coefficients."""
        heard = self.attention(torch.cat([batch.analysis @ features, geometry], dim=2), batch)
        for layer in self.layers:
            features = layer(features, time, batch)
        return features.baddbmm(batch.vectors, heard * (not self._blind))
