"""What a material's nodes do to a normal map between its image and its Normal Map node."""

from typing import Any

import numpy as np

from .geometry import Array

_PROBE = np.array([0.7, 0.8, 0.9])  # a colour for the image to have
_ARITHMETIC = {
    "ADD": lambda a, b, *_: a + b,
    "SUBTRACT": lambda a, b, *_: a - b,
    "MULTIPLY": lambda a, b, *_: a * b,
    "MULTIPLY_ADD": lambda a, b, c, *_: a * b + c,
    "DIFFERENCE": lambda a, b, *_: np.abs(a - b),
    "ABSOLUTE": lambda a, *_: np.abs(a),
}


def flips_of(normal_map: Any, groups: tuple[Any, ...]) -> tuple[bool, bool]:
    """Tell whether the red and the green of the image are turned over. groups: the group nodes that the node is in."""
    red, green, _ = _value_at(normal_map.inputs["Color"], groups) < 0.5
    return bool(red), bool(green) != (getattr(normal_map, "convention", "OPENGL") == "DIRECTX")


def strength_of(normal_map: Any, groups: tuple[Any, ...]) -> float:
    return float(_value_at(normal_map.inputs["Strength"], groups)[0])


def _value_at(socket: Any, groups: tuple[Any, ...]) -> Array:
    """Work out the three numbers at an input. A node that is not known passes on its first link."""
    link = next((each for each in socket.links if each.is_valid and not each.is_muted), None)
    if link is None:
        return _three(getattr(socket, "default_value", 0.0))
    node = link.from_node
    output = link.from_socket
    inputs = [each for each in node.inputs if each.enabled]
    if node.type == "TEX_IMAGE":
        return _PROBE
    if node.type in ("VALUE", "RGB"):
        return _three(output.default_value)
    if node.type == "GROUP_INPUT" and groups:
        return _value_at(_matching(groups[-1].inputs, output), groups[:-1])
    if node.type == "GROUP" and node.node_tree is not None and not node.mute:
        for end in (each for each in node.node_tree.nodes if each.type == "GROUP_OUTPUT" and each.is_active_output):
            return _value_at(_matching(end.inputs, output), (*groups, node))
    values = [_value_at(each, groups) for each in inputs]
    result = None if node.mute else _result_of(node, list(node.outputs).index(output), values)
    linked = (value for each, value in zip(inputs, values, strict=True) if each.is_linked)
    return next(linked, _PROBE) if result is None else result


def _result_of(node: Any, output: int, values: list[Array]) -> Array | None:
    if node.type in ("SEPARATE_COLOR", "SEPRGB", "SEPXYZ"):
        return _three(values[0][min(output, 2)])
    if node.type in ("COMBINE_COLOR", "COMBRGB", "COMBXYZ"):
        return np.array([each[0] for each in values[:3]])
    if node.type == "INVERT":
        return values[1] + values[0] * (1 - 2 * values[1])
    if node.type in ("MATH", "VECT_MATH") and node.operation in _ARITHMETIC:
        return np.asarray(_ARITHMETIC[node.operation](*values))
    if node.type in ("MIX", "MIX_RGB"):
        share, first, second = values
        return first + share * (_ARITHMETIC.get(node.blend_type, lambda _, b: b)(first, second) - first)
    if node.type == "MAPPING" and node.vector_type == "POINT":
        return values[0] * values[3] + values[1]
    if node.type == "MAP_RANGE":
        value, low, high, new_low, new_high = values[:5]
        return new_low + (value - low) / (high - low + 1e-12) * (new_high - new_low)
    if node.type == "CURVE_RGB":
        curves = node.mapping
        curves.initialize()
        own = [curves.evaluate(curves.curves[n], curves.evaluate(curves.curves[3], values[1][n])) for n in range(3)]
        return values[1] + values[0] * (np.array(own) - values[1])
    return None


def _matching(sockets: Any, output: Any) -> Any:
    return next((each for each in sockets if each.identifier == output.identifier), sockets[0])


def _three(value: Any) -> Array:
    return np.resize(np.array(value if np.isscalar(value) else value[:], float), 3)
