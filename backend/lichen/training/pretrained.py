"""Other people's weights: from the Hugging Face hub, or from files, without running any code that is in them."""

from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load
from torch import Tensor

from lichen.base.errors import InputError, LichenError
from lichen.base.files import read_file


def unreachable(name: str, error: Exception) -> LichenError:
    return LichenError(
        f"Training needs {name} from huggingface.co, and the download failed ({type(error).__name__}). "
        "Connect to the internet once, with Allow Online Access on in Blender, or give a folder that holds it."
    )


def from_hub(repository: str) -> dict[str, Tensor]:
    """From Hugging Face's cache, or else from the hub."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    cached = try_to_load_from_cache(repository, "model.safetensors")
    try:
        path = cached if isinstance(cached, str) else hf_hub_download(repository, "model.safetensors")
    except Exception as error:  # the hub's client raises its HTTP library's errors as well as its own
        raise unreachable(repository, error) from error
    return from_file(Path(path))


def from_file(path: Path) -> dict[str, Tensor]:
    """The tensors of a safetensors file or a torch checkpoint, or of the first in a folder."""
    if path.is_dir():
        found = [file for suffix in ("safetensors", "pth", "pt", "bin") for file in sorted(path.glob(f"*.{suffix}"))]
        if not found:
            raise InputError(f"{path} holds no .safetensors or .pth file. Choose the folder with the weights.")
        path = found[0]
    content = read_file(path)
    try:
        saved: Any = load(content) if content[8:9] == b"{" else torch.load(path, "cpu", weights_only=True)
    except Exception as error:  # a damaged pickle can raise anything
        raise InputError(
            f"{path} is damaged, or holds more than weights, and Lichen runs no code from a file. "
            "Save the model's state_dict alone."
        ) from error
    while isinstance(saved, dict) and (key := next((k for k in ("model", "state_dict") if k in saved), None)):
        saved = saved[key]
    if not isinstance(saved, dict):
        raise InputError(f"{path} holds no named weights. Save the model's state_dict.")
    return {str(key).removeprefix("module."): value for key, value in saved.items() if isinstance(value, Tensor)}
