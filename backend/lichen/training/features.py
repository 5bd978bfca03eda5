"""Deep features of an image, from the early layers of a network trained on ImageNet: a ResNet, or VGG16."""

from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from lichen.base.errors import InputError
from lichen.training.precision import quick_products
from lichen.training.pretrained import from_file, from_hub

REPOSITORIES = {"resnet18": "timm/resnet18.a1_in1k", "resnet50": "timm/resnet50.a1_in1k", "vgg16": "timm/vgg16.tv_in1k"}
_BLOCKS = {"layer1.0": 1, "layer1.1": 1, "layer2.0": 2, "layer2.1": 1, "layer3.0": 2}  # that are read, and strides
_VGG_LAYERS = (0, 2, 5, 7, 10, 12, 14, 17, 19, 21, 24)
_VGG_POOLED, _VGG_READ = (5, 10, 17, 24), (2, 7, 10, 14, 17, 24)


def load_features(name: str) -> "Features":
    """One of `REPOSITORIES`, or a file or folder with the weights of one of those networks."""
    if name not in REPOSITORIES and not Path(name).exists():
        raise InputError(f"There is no feature network called {name!r}. Choose {', '.join(REPOSITORIES)}, or a folder.")
    weights = from_hub(REPOSITORIES[name]) if name in REPOSITORIES else from_file(Path(name))
    try:
        return Features({key: tensor.float() for key, tensor in weights.items()})
    except KeyError as error:
        raise InputError(
            f"{name} is not a ResNet or VGG16 under timm's or torchvision's names: it lacks {error}."
        ) from error


class _Convolution(nn.Module):
    """A convolution with its batch normalisation folded in. Images wrap round, as swatches do."""

    weight: Tensor
    bias: Tensor

    def __init__(self, weights: dict[str, Tensor], name: str, norm: str | None, stride: int) -> None:
        super().__init__()
        folded = weights[f"{name}.weight"]
        if norm is None:
            bias = weights[f"{name}.bias"]
        else:
            scale = weights[f"{norm}.weight"] / (weights[f"{norm}.running_var"] + 1e-5).sqrt()
            folded = folded * scale[:, None, None, None]
            bias = weights[f"{norm}.bias"] - scale * weights[f"{norm}.running_mean"]
        self.register_buffer("weight", folded.contiguous(memory_format=torch.channels_last))
        self.register_buffer("bias", bias)
        self.stride = stride

    def forward(self, image: Tensor) -> Tensor:
        if margin := self.weight.shape[-1] // 2:
            image = _Wrap.apply(image, margin)
        return functional.conv2d(image, self.weight, self.bias, self.stride)


class _Wrap(torch.autograd.Function):
    """Circular padding. torch's own copies the whole image several times on the way back."""

    @staticmethod
    def forward(context: Any, image: Tensor, margin: int) -> Tensor:
        context.margin = m = margin
        batch, channels, rows, columns = image.shape
        padded = image.new_empty(batch, rows + 2 * m, columns + 2 * m, channels).permute(0, 3, 1, 2)
        padded[..., m:-m, m:-m] = image
        padded[..., :m, m:-m], padded[..., -m:, m:-m] = image[..., -m:, :], image[..., :m, :]
        padded[..., :m], padded[..., -m:] = padded[..., -2 * m : -m], padded[..., m : 2 * m]
        return padded

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        m, padded = context.margin, gradients[0].clone()
        padded[..., -2 * m : -m] += padded[..., :m]
        padded[..., m : 2 * m] += padded[..., -m:]
        padded[..., -2 * m : -m, :] += padded[..., :m, :]
        padded[..., m : 2 * m, :] += padded[..., -m:, :]
        return padded[..., m:-m, m:-m], None


class _Block(nn.Module):
    """A ResNet's basic block, or its bottleneck."""

    def __init__(self, weights: dict[str, Tensor], name: str, stride: int) -> None:
        super().__init__()
        strides = (1, stride, 1) if f"{name}.conv3.weight" in weights else (stride, 1)
        self.layers = nn.ModuleList(
            _Convolution(weights, f"{name}.conv{n}", f"{name}.bn{n}", each) for n, each in enumerate(strides, 1)
        )
        self.shortcut: nn.Module = nn.Identity()
        if f"{name}.downsample.0.weight" in weights:
            self.shortcut = _Convolution(weights, f"{name}.downsample.0", f"{name}.downsample.1", stride)

    def forward(self, image: Tensor) -> Tensor:
        current = image
        for number, layer in enumerate(self.layers):
            current = layer(current.relu_() if number else current)
        return (current + self.shortcut(image)).relu_()


class Features(nn.Module):
    """Six layers, down to a sixteenth of the image's size. Average pooling replaces max, for smooth gradients."""

    def __init__(self, weights: dict[str, Tensor]) -> None:
        super().__init__()
        stages: list[list[nn.Module]] = [[]]
        if "features.0.weight" in weights:
            for layer in _VGG_LAYERS:
                stages[-1] += [nn.AvgPool2d(2)] * (layer in _VGG_POOLED)
                stages[-1] += [_Convolution(weights, f"features.{layer}", None, 1), nn.ReLU(inplace=True)]
                stages += [[]] * (layer in _VGG_READ)
        else:
            stages = [[_Convolution(weights, "conv1", "bn1", 2), nn.ReLU(inplace=True)], [nn.AvgPool2d(2)]]
            names = sorted({key.rpartition(".conv1")[0] for key in weights if key.startswith("layer")} | set(_BLOCKS))
            for name in (each for each in names if "layer1" < each <= "layer3.0"):
                stages[-1].append(_Block(weights, name, _BLOCKS.get(name, 1)))
                stages += [[]] * (name in _BLOCKS)
        self.stages = nn.ModuleList(nn.Sequential(*stage) for stage in stages[:-1])

    def forward(self, images: Tensor, depth: int = 6) -> list[Tensor]:
        """images: (batch, 3, rows, columns), standardised. Returns (batch, positions, channels) for `depth` layers."""
        layers = []
        with quick_products(images.device):
            for stage in list(self.stages)[:depth]:
                images = stage(images)
                layers.append(images.permute(0, 2, 3, 1).flatten(1, 2).float())
        return layers
