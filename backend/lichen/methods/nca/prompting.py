"""The MeshNCA paper's directional CLIP loss, on swatches that are wrapped round a lit ball."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from lichen.base.errors import InputError
from lichen.methods.nca.automaton import ALBEDO, HEIGHT, NORMAL
from lichen.training.pretrained import unreachable

# A prompt says nothing of roughness or occlusion, so they stay even.
GAIN = np.array([1, 1, 0.6, 0.6, 0.6, 0.5, 0, 0], np.float32)
OFFSET = np.array([0, 0, 0.5, 0.5, 0.5, 0.5, 0.6, 1], np.float32)
_MEAN, _DEVIATION = (0.4815, 0.4578, 0.4082), (0.2686, 0.2613, 0.2758)  # of CLIP's training images
_OBJECT = "a sphere"
_SLOPE = 1 / 48  # the height's range, as a share of a swatch's width
_NORMAL_WEIGHT = 4.0


def load_clip(name: str) -> tuple[Any, Any]:
    """The model and its tokenizer, by their name on the hub or from a folder."""
    try:
        from transformers import AutoTokenizer, CLIPModel
    except ImportError as error:
        raise InputError(
            "Learning from a prompt needs transformers. Click Install torch in Lichen's preferences, or install "
            "lichen-texture with its [text] extra."
        ) from error
    try:
        return CLIPModel.from_pretrained(name), AutoTokenizer.from_pretrained(name)
    except Exception as error:  # transformers passes on the errors of the hub's client and of safetensors
        if Path(name).exists() or Path(name).is_absolute():
            raise InputError(f"{name} does not hold a CLIP model and its tokenizer. Choose its folder.") from error
        raise unreachable(name, error) from error


class PromptLoss:
    """Σ 1 - cos(ΔR, ΔC), over whole views, close views, and close views of the displacement alone.

    ΔR is the change in CLIP's code of the image from a plain grey ball, and ΔC that of the text from the ball's name.
    """

    def __init__(self, prompt: str, clip: Any, tokenizer: Any, device: torch.device) -> None:
        self._clip = clip.eval().requires_grad_(False).to(device)
        self._device = device
        self._side = clip.config.vision_config.image_size
        longest = clip.config.text_config.max_position_embeddings
        words = tokenizer([f"{_OBJECT} made of {prompt}", _OBJECT], padding=True, truncation=True, max_length=longest)
        inputs = {name: torch.tensor(words[name], device=device) for name in ("input_ids", "attention_mask")}
        codes = functional.normalize(clip.text_projection(clip.text_model(**inputs).pooler_output), dim=1)
        self._wanted = codes[0] - codes[1]

    def __call__(self, images: Tensor, random: np.random.Generator) -> Tensor:
        maps = (images * self._tensor(GAIN) + self._tensor(OFFSET)).permute(0, 3, 1, 2)
        height = maps[:, HEIGHT]
        steepness = 0.5 * _SLOPE * maps.shape[2]
        tilt = steepness * torch.stack(
            [height.roll(1, 2) - height.roll(-1, 2), height.roll(-1, 1) - height.roll(1, 1)], 1
        )
        grey = torch.full_like(maps[:, ALBEDO], 0.5)
        loss = _NORMAL_WEIGHT * (maps[:, NORMAL] - tilt.detach()).abs().mean()
        for colour, zoom in ((maps[:, ALBEDO], 1.1), (maps[:, ALBEDO], 0.35), (grey, 0.35)):
            points, light = self._views(len(images), zoom, random)
            with torch.no_grad():
                plain = self._code(_ball(grey, 0 * tilt, points, light))
            change = self._code(_ball(colour, tilt, points, light)) - plain
            loss = loss + 1 - functional.cosine_similarity(change, self._wanted, dim=0, eps=1e-4)
        return loss

    def _views(self, count: int, zoom: float, random: np.random.Generator) -> tuple[Tensor, Tensor]:
        """The augmentation: where each pixel looks after a random crop and perspective, and a random light."""
        ticks = np.linspace(-1, 1, self._side)
        pixels = np.stack([*np.meshgrid(ticks, ticks), np.ones((self._side, self._side))], axis=2)
        warps = np.eye(3) + random.normal(0, 0.08, (count, 3, 3)) * [1, 1, 0]
        points = np.einsum("nij,rcj->nrci", warps, pixels)
        centres = random.uniform(-1, 1, (count, 1, 1, 2)) * max(0.7 - zoom, 0.05)
        light = random.normal([0, 0.4, 1], 0.35, (count, 3))
        return self._tensor(centres + zoom * points[..., :2] / points[..., 2:]), self._tensor(light)

    def _code(self, images: Tensor) -> Tensor:
        """The mean over the views."""
        images = (images - self._tensor(_MEAN)[:, None, None]) / self._tensor(_DEVIATION)[:, None, None]
        with torch.autocast("cuda", enabled=self._device.type == "cuda", dtype=torch.bfloat16):
            codes = self._clip.visual_projection(self._clip.vision_model(pixel_values=images).pooler_output)
        return functional.normalize(codes.float(), dim=1).mean(dim=0)

    def _tensor(self, values: Any) -> Tensor:
        return torch.tensor(np.asarray(values), dtype=torch.float32, device=self._device)


def _ball(colour: Tensor, tilt: Tensor, points: Tensor, light: Tensor) -> Tensor:
    """A unit ball on white, seen at (batch, rows, columns, 2) points whose y runs down."""
    radius = points.norm(dim=3, keepdim=True).clamp(min=1e-6)
    places = (2 * points * radius.clamp(max=1).asin() / radius + 1) % 2 - 1
    maps = functional.grid_sample(torch.cat([colour, tilt], 1), places, padding_mode="border", align_corners=False)
    depth = (1 - radius[..., 0].square()).clamp(min=0).sqrt()
    normals = torch.stack([points[..., 0] + maps[:, 3], maps[:, 4] - points[..., 1], depth], dim=1)
    facing = functional.cosine_similarity(normals, light[..., None, None], dim=1).clamp(min=0)[:, None]
    return torch.where(depth[:, None] > 0, maps[:, :3] * (0.4 + 0.9 * facing), 1.0)
