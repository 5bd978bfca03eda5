"""The direct rendering of patches: nodes that sample the original images once for each patch, and blend them."""

from typing import Any

import bpy

from ..bundle import messages
from .colour_spaces import tag, to_working
from .materials import CHANNELS, COLOURS, connect
from .nodes import Formula, add, new_material
from .ownership import claim

WEIGHTS = "lichen_weights"
_GAMMA = 2.2  # colours are blended as they are stored, like the baked ones, and not in linear light
_SOCKETS = {"albedo": "NodeSocketColor", "emission": "NodeSocketColor", "normal": "NodeSocketVector"}


def uv_name(layer: int) -> str:
    return f"Patch {layer + 1}"


def direct_material(name: str, images: dict[str, Any], layers: int, rule: messages.BlendRule, relief: float) -> Any:
    group = bpy.data.node_groups.new(name, "ShaderNodeTree")
    claim(group)
    formula = Formula(group)
    blended = _blended(formula, images, 1 if rule.mode == "none" else layers, rule)
    for channel in blended:
        group.interface.new_socket(
            channel.title(), in_out="OUTPUT", socket_type=_SOCKETS.get(channel, "NodeSocketFloat")
        )
    output = add(group, "NodeGroupOutput", formula.width, 0)
    for socket, value in zip(output.inputs, blended.values(), strict=False):
        group.links.new(value, socket)
    group.nodes.active = next(node for node in group.nodes if getattr(node, "image", None) == images["albedo"])

    material, tree = new_material(name)
    tree.nodes.active = node = add(tree, "ShaderNodeGroup", -700, 200, node_tree=group)
    connect(tree, dict(zip(blended, node.outputs, strict=True)), relief, use_bump=False)
    return material


def _blended(f: Formula, images: dict[str, Any], layers: int, rule: messages.BlendRule) -> dict[str, Any]:
    places = [f.node("UVMap", {}, uv_map=uv_name(layer)).outputs[0] for layer in range(layers)]
    samples = {
        channel: [f.node("TexImage", {"Vector": place}, image=images[channel]).outputs[0] for place in places]
        for channel in CHANNELS
        if channel in images
    }
    colours = [channel for channel in COLOURS if channel in images]
    for channel in colours:
        tag(images[channel], is_data=False)
        samples[channel] = [f.node("Gamma", {0: colour, 1: 1 / _GAMMA}).outputs[0] for colour in samples[channel]]
    if "normal" in samples:
        samples["normal"] = [
            f.node("NormalMap", {"Color": colour}, uv_map=uv_name(layer)).outputs[0]
            for layer, colour in enumerate(samples["normal"])
        ]
    weights = _weights(f, samples, layers, rule)
    squares = f.fold("ADD", [f.number("MULTIPLY", weight, weight) for weight in weights])
    # Half a hole or half a light would show, so for them the weights are sharpened once more.
    sparse = samples.keys() & {"opacity", "emission"}
    sharper = _normalised(f, [f.number("POWER", weight, rule.sharpness) for weight in weights]) if sparse else []
    results = {}
    for channel, values in samples.items():
        value = f.weighted_sum(sharper if channel in sparse else weights, values)
        if rule.mode not in ("none", "linear") and channel not in sparse:
            # Nodes cannot hold the histogram's tables without another image, so they restore only the variance.
            likeness = rule.likeness[channel]
            mean: Any = rule.means[channel]
            if channel == "albedo":
                mean = (to_working([each**_GAMMA for each in mean]).clip(0) ** (1 / _GAMMA)).tolist()
            elif channel == "normal":
                plain = f.node("NewGeometry", {}).outputs["Normal"]
                mean = f.vector("MULTIPLY", plain, f.vector("DOT_PRODUCT", plain, value))
            gain = f.number("INVERSE_SQRT", f.number("MULTIPLY_ADD", squares, 1 - likeness, likeness))
            value = f.vector("MULTIPLY_ADD", f.vector("SUBTRACT", value, mean), gain, mean)
        if channel == "normal":
            results[channel] = f.vector("NORMALIZE", value)
        else:
            results[channel] = f.vector("MINIMUM", f.vector("MAXIMUM", value, (0, 0, 0)), (1, 1, 1))
    return results | {channel: f.node("Gamma", {0: results[channel], 1: _GAMMA}).outputs[0] for channel in colours}


def _weights(f: Formula, samples: dict[str, list[Any]], layers: int, rule: messages.BlendRule) -> list[Any]:
    """As `lichen.methods.patches.blending` weighs them."""
    if layers == 1:
        return [f.node("Math", {0: 1.0, 1: 0.0}).outputs[0]]
    attribute = f.node("VertexColor", {}, layer_name=WEIGHTS)
    given = [*f.node("SeparateXYZ", {0: attribute.outputs["Color"]}).outputs, attribute.outputs["Alpha"]][:layers]
    strongest = f.fold("MAXIMUM", given)
    weights = [f.number("DIVIDE", weight, strongest, clamp=True) for weight in given]
    if rule.mode in ("min", "max"):
        guide, low, high = rule.guide
        ends = (rule.floor, 1.0) if rule.mode == "max" else (1.0, rule.floor)
        greens = [f.node("SeparateXYZ", {0: sample}).outputs[1] for sample in samples[guide]]
        heights = [f.node("MapRange", dict(enumerate((green, low, high, *ends)))).outputs[0] for green in greens]
        weights = [f.number("MULTIPLY", *pair) for pair in zip(weights, heights, strict=True)]
        level = f.number("SUBTRACT", f.fold("MAXIMUM", weights), rule.grace, clamp=True)
        weights = [f.number("SUBTRACT", weight, level, clamp=True) for weight in weights]
    else:
        weights = [f.number("POWER", weight, rule.sharpness) for weight in weights]
    return _normalised(f, weights)


def _normalised(f: Formula, weights: list[Any]) -> list[Any]:
    total = f.fold("ADD", weights)
    return [f.number("DIVIDE", weight, total) for weight in weights]
