"""Deep features of an image, from the early layers of a ResNet-18 trained on ImageNet."""

from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from lichen.errors import LichenError

REPOSITORY = "timm/resnet18.a1_in1k"
_BLOCKS = {"layer1.0": 1, "layer1.1": 1, "layer2.0": 2, "layer2.1": 1, "layer3.0": 2}  # and their strides


def download_weights() -> dict[str, Tensor]:
    """The network's weights, from Hugging Face's cache or else from the hub."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    cached = try_to_load_from_cache(REPOSITORY, "model.safetensors")
    try:
        return load_file(Path(cached if isinstance(cached, str) else hf_hub_download(REPOSITORY, "model.safetensors")))
    except Exception as error:  # the hub's client raises its HTTP library's errors as well as its own
        raise LichenError(
            f"Training needs {REPOSITORY} from huggingface.co, and the download failed ({type(error).__name__}). "
            "Connect to the internet once and try again."
        ) from error


class _Convolution(nn.Module):
    """A convolution with its batch normalisation folded in. Images wrap round, as swatches do."""

    weight: Tensor
    bias: Tensor

    def __init__(self, weights: dict[str, Tensor], name: str, norm: str, stride: int) -> None:
        super().__init__()
        scale = weights[f"{norm}.weight"] / (weights[f"{norm}.running_var"] + 1e-5).sqrt()
        folded = weights[f"{name}.weight"] * scale[:, None, None, None]
        self.register_buffer("weight", folded.contiguous(memory_format=torch.channels_last))
        self.register_buffer("bias", weights[f"{norm}.bias"] - scale * weights[f"{norm}.running_mean"])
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
    def __init__(self, weights: dict[str, Tensor], name: str, stride: int) -> None:
        super().__init__()
        self.first = _Convolution(weights, f"{name}.conv1", f"{name}.bn1", stride)
        self.second = _Convolution(weights, f"{name}.conv2", f"{name}.bn2", 1)
        self.shortcut: nn.Module = nn.Identity()
        if stride > 1:
            self.shortcut = _Convolution(weights, f"{name}.downsample.0", f"{name}.downsample.1", stride)

    def forward(self, image: Tensor) -> Tensor:
        return (self.second(self.first(image).relu_()) + self.shortcut(image)).relu_()


class Features(nn.Module):
    """The stem and the blocks through `layer3.0`. Average pooling replaces the stem's max, for smooth gradients."""

    def __init__(self, weights: dict[str, Tensor]) -> None:
        super().__init__()
        self.stem = _Convolution(weights, "conv1", "bn1", 2)
        self.blocks = nn.ModuleList(_Block(weights, name, stride) for name, stride in _BLOCKS.items())

    def forward(self, images: Tensor) -> list[Tensor]:
        """images: (batch, 3, rows, columns), standardised. Returns (batch, positions, channels) for each layer."""
        layers = [self.stem(images).relu_()]
        current = functional.avg_pool2d(layers[0], 2)
        for block in self.blocks:
            current = block(current)
            layers.append(current)
        return [layer.permute(0, 2, 3, 1).flatten(1, 2) for layer in layers]
