"""A look as a tree of layers and groups, and the ways to change one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from .. import limits
from ..errors import InputError
from .layer import Layer, is_path

AUTO = "auto"  # in place of a look's name: have one designed


@dataclass(frozen=True)
class Entry:
    """A layer at its place in a look.

    path: its number in each list on the way down to it. groups: those that hold it, the outermost first.
    """

    layer: Layer
    path: tuple[int, ...]
    groups: tuple[Layer, ...]

    @property
    def is_shown(self) -> bool:
        return not any(each.hidden for each in (*self.groups, self.layer))

    @property
    def label(self) -> str:
        """How a message names it. Layer 2.1 is the lowest layer in the group that is layer 2."""
        return f"Layer {'.'.join(str(number + 1) for number in self.path)} ({self.layer.title})"


@dataclass(frozen=True)
class Look:
    """wear: scales every mask, and at 0.5 leaves them as they are. object_wear: the same, by patterns for objects."""

    layers: list[Layer]
    wear: float = 0.5
    name: str = ""
    object_wear: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.layers) > limits.MAX_LAYERS:
            raise InputError(f"A look may have {limits.MAX_LAYERS} layers, and this has {len(self.layers)}.")
        if len(self.entries) > limits.MAX_LAYERS_IN_ALL:
            count = len(self.entries)
            raise InputError(f"A look's groups may hold {limits.MAX_LAYERS_IN_ALL} layers, and these hold {count}.")
        if any(len(entry.groups) > limits.MAX_GROUP_DEPTH for entry in self.entries):
            raise InputError(f"Groups may lie {limits.MAX_GROUP_DEPTH} deep in each other, and no deeper.")

    @cached_property
    def entries(self) -> list[Entry]:
        """Every layer and group, the lowest first. A group follows its layers. An index is a place in this list."""
        return list(_walk(self.layers, (), ()))

    @property
    def shown_layers(self) -> list[Layer]:
        """The layers that have a material and are not hidden, from all groups."""
        return [entry.layer for entry in self.entries if entry.is_shown and entry.layer.material]

    def label(self, index: int) -> str:
        return self.entries[index].label

    def blaming(self, entry: Entry, error: InputError) -> InputError:
        """Put a layer's name before a refusal, unless the artist asked for one model and knows of no layers."""
        is_alone = len(self.entries) == 1 and entry.layer.is_generated
        return InputError(str(error) if is_alone else f"{entry.label}: {error}")

    def index_of(self, path: Sequence[int]) -> int:
        return next(index for index, entry in enumerate(self.entries) if entry.path == tuple(path))

    def with_layer(self, index: int, **changes: Any) -> "Look":
        return self.with_replaced(index, [replace(self.entries[index].layer, **changes)])

    def with_replaced(self, index: int, layers: Sequence[Layer]) -> "Look":
        """Put any number of layers in the place of one. A group that loses its last layer goes too."""
        return replace(self, layers=_spliced(self.layers, self.entries[index].path, layers))

    def with_each(self, change: Callable[[Layer], Layer]) -> "Look":
        """Change every layer and group. An error names the layer."""

        def changed(layers: Sequence[Layer], above: tuple[int, ...]) -> list[Layer]:
            results = []
            for number, layer in enumerate(layers):
                path = (*above, number)
                if layer.is_group:
                    layer = replace(layer, layers=changed(layer.layers, path))
                try:
                    results.append(change(layer))
                except InputError as error:
                    raise self.blaming(Entry(layer, path, ()), error) from error
            return results

        return replace(self, layers=changed(self.layers, ()))

    def with_materials(self, change: Callable[[str], str]) -> "Look":
        """Change the name or the path of every material but Blender's own."""

        def changed(layer: Layer) -> Layer:
            has_file = layer.material and not layer.from_blender
            return replace(layer, material=change(layer.material)) if has_file else layer

        return self.with_each(changed)

    def with_pattern_files(self, change: Callable[[str], str]) -> "Look":
        """Change the path of every wear pattern that is a file."""
        return self.with_each(
            lambda each: replace(each, pattern=change(each.pattern)) if is_path(each.pattern) else each
        )

    def with_decal_files(self, change: Callable[[str], str]) -> "Look":
        """Change the path of every decal, and of every font that is a file."""

        def changed(layer: Layer) -> Layer:
            paths = {"decal": layer.decal, "font": layer.font if is_path(layer.font) else ""}
            changes: dict[str, Any] = {key: change(path) for key, path in paths.items() if path}
            return replace(layer, **changes) if changes else layer

        return self.with_each(changed)

    def as_group(self, **keys: Any) -> Layer:
        """This look as one layer of another. keys: those of the group, such as the faces that it lies on."""
        return replace(Layer(layers=self.layers, name=self.name, wear=self.wear), **keys)


def is_auto(name: str | None) -> bool:
    return name is not None and name.lower() == AUTO


def _walk(layers: Sequence[Layer], above: tuple[int, ...], groups: tuple[Layer, ...]) -> Iterator[Entry]:
    for number, layer in enumerate(layers):
        yield from _walk(layer.layers, (*above, number), (*groups, layer))
        yield Entry(layer, (*above, number), groups)


def _spliced(layers: Sequence[Layer], path: Sequence[int], new: Sequence[Layer]) -> list[Layer]:
    number = path[0]
    if len(path) > 1:
        inner = _spliced(layers[number].layers, path[1:], new)
        new = [replace(layers[number], layers=inner)] if inner else []
    return [*layers[:number], *new, *layers[number + 1 :]]
