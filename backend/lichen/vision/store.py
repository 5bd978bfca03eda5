"""Where the towers' files are: in the add-on, in a folder that the user names, or in the cache after a download."""

import os
from dataclasses import replace
from functools import lru_cache
from http.client import HTTPException
from pathlib import Path

import numpy as np

from lichen.base.cache_folder import cache_folder
from lichen.base.errors import InputError, LichenError, cannot_write
from lichen.base.files import read_file
from lichen.base.locks import in_turn
from lichen.base.towers import CHECKPOINT, DOWNLOAD_SIZES, FOLDER_VARIABLE, file_name, is_turned_off, tower_file
from lichen.compute.progress import Progress
from lichen.library.catalogue import models_folder
from lichen.library.model_file import ModelFile, read_model, write_model
from lichen.vision.checkpoint import METHOD, convert
from lichen.vision.hub import HubFile
from lichen.vision.image_tower import ImageTower
from lichen.vision.text_tower import VOCABULARY, TextTower

REPOSITORY = "google/siglip2-base-patch16-224"
_VOCABULARY_FILE = "tokenizer.model"
_PATIENCE = 3600.0  # seconds to wait for another process's download


def find_tower(tower: str) -> Path | None:
    """Find a tower's file. Nothing is downloaded."""
    found = tower_file(tower, models_folder(), cache_folder())
    named = os.environ.get(FOLDER_VARIABLE)
    if named and tower == "image" and not is_turned_off() and (found is None or found.parent != Path(named)):
        raise InputError(
            f"{FOLDER_VARIABLE} names {named}, which has neither {file_name(tower)} nor {CHECKPOINT}. "
            f"Put a copy of {REPOSITORY} there, or unset the variable."
        )
    return found


def image_tower() -> ImageTower | None:
    """Load the image tower, or return None if it is not installed. A damaged one raises `InputError`."""
    model = _load("image")
    return None if model is None else ImageTower(model.tensors, model.config["heads"])


def text_tower() -> TextTower | None:
    """Load the text tower, or return None if it is not installed. A damaged one raises `InputError`."""
    model = _load("text")
    return None if model is None else TextTower(model.tensors, model.config["heads"])


def download_tower(tower: str, progress: Progress, folder: Path | None = None) -> Path:
    """Fetch a tower from the Hugging Face hub, unless the folder has it. By default that is in Lichen's cache."""
    target = (folder or cache_folder() / "towers") / file_name(tower)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(target, error) from error
    with in_turn(target.with_suffix(".lock"), _PATIENCE):
        if not _is_whole(target):
            with progress.stage(f"Downloading the {tower} tower, {DOWNLOAD_SIZES[tower]}", 0.0, 1.0) as stage:
                write_model(target, _from_hub(tower, stage))
    return target


def _is_whole(path: Path) -> bool:
    try:
        return read_model(path).method == METHOD
    except InputError:
        return False


def _from_hub(tower: str, progress: Progress) -> ModelFile:
    """Only that tower's part of the checkpoint is fetched."""
    try:
        with HubFile(REPOSITORY, CHECKPOINT) as checkpoint:
            model = convert(checkpoint, tower, f"The download of {REPOSITORY}", progress)
        if tower == "image":
            return model
        with HubFile(REPOSITORY, _VOCABULARY_FILE) as vocabulary:
            return _with_vocabulary(model, vocabulary.read())
    except (OSError, HTTPException) as error:
        raise LichenError(
            f"The {tower} tower could not be downloaded from huggingface.co ({error}). Connect to the "
            f"internet once, or set {FOLDER_VARIABLE} to a folder that holds a copy of {REPOSITORY}."
        ) from error


def _with_vocabulary(model: ModelFile, content: bytes) -> ModelFile:
    return replace(model, tensors=model.tensors | {VOCABULARY: np.frombuffer(content, np.uint8)})


def _load(tower: str) -> ModelFile | None:
    path = find_tower(tower)
    if path is None:
        return None
    state = path.stat()
    return _read(path, tower, (state.st_mtime_ns, state.st_size))


@lru_cache(2)
def _read(path: Path, tower: str, _state: tuple[int, int]) -> ModelFile:
    if path.name == CHECKPOINT:
        with path.open("rb") as checkpoint:
            model = convert(checkpoint, tower, str(path), Progress())
        return model if tower == "image" else _with_vocabulary(model, read_file(path.with_name(_VOCABULARY_FILE)))
    remedy = "Install the add-on again" if path.is_relative_to(models_folder()) else "Delete it, and download it again"
    try:
        model = read_model(path)
    except InputError as error:
        raise InputError(f"The {tower} tower, {path}, is damaged. {remedy}.") from error
    if model.method != METHOD or model.config.get("tower") != tower:
        raise InputError(f"{path} is not the {tower} tower. {remedy}.")
    return model
