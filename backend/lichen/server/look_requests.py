"""The add-on's requests about looks. All the meshes of one are taken as a single asset."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lichen.baking.snapshot import View
from lichen.base import messages
from lichen.base.look import from_json, is_auto, to_json
from lichen.compute.arrays import Array
from lichen.compute.devices import attempt, choose_device
from lichen.compute.progress import Progress
from lichen.design.method import AutoMethod
from lichen.jobs.texture.job import texture_meshes
from lichen.looks.method import LookMethod, parts_of, shape_of
from lichen.materials.channels import SurfaceTexture
from lichen.materials.colouring import Labels
from lichen.methods import Method, Target
from lichen.server import conversions
from lichen.server.artists_materials import ArtistsMaterials
from lichen.surface.caching import Surfaces
from lichen.surface.joining import by_polygon, join
from lichen.surface.mesh import Mesh, standardised

_PICTURE_SIDE = 256


class Looks:
    """Answers the requests about looks."""

    def __init__(self, surfaces: Surfaces) -> None:
        self._surfaces = surfaces
        self._materials = ArtistsMaterials()

    def dress(self, request: messages.Dress, progress: Progress) -> messages.Dressed:
        with progress.stage("Loading", 0.0, 0.02):
            method, (meshes, target) = _method_for(request), self._joined(request)
        rest = progress.span(0.02, 1.0)
        (result,) = texture_meshes(
            [target], method, request.settings, rest, keep_uv=True, surfaces=self._surfaces, watched=request.watched
        )
        assert result.covered is not None
        designed = None if result.look is None else to_json(result.look)
        return messages.Dressed(conversions.for_blender(result), by_polygon(meshes, result.covered), designed)

    def propose(self, given: messages.Propose, progress: Progress) -> messages.Pictures:
        settings, target, pictures = given.request.settings, self._joined(given.request)[1], []
        (cache,), view = self._surfaces.of([target.mesh]), View(target.mesh, _PICTURE_SIDE, target.up)
        sampler = _method_for(given.request).prepare(target, cache, cache.surface.area, progress.span(0.0, 0.2))
        for turn, seed in enumerate(settings.seeds):
            share = progress.span(0.2, 1.0).span(turn / settings.variations, (turn + 1) / settings.variations)
            made = attempt(partial(sampler, seed, progress=share), choose_device(settings.device, "look", share))[0]
            texture = made.texture.filtered(float(np.ptp(target.mesh.vertices, axis=0).max()) / _PICTURE_SIDE)
            pictures.append(view.picture(partial(_albedo, target, texture, made.covered)))
        return messages.Pictures(pictures)

    def _joined(self, request: messages.Dress) -> tuple[list[Mesh], Target]:
        meshes = [conversions.mesh_of(each) for each in request.meshes]
        counts = [len(mesh.triangles) for mesh in meshes]
        return meshes, Target(
            join(meshes),
            metres=request.metres,
            own=self._materials.joined(request.meshes),
            objects=Labels(tuple(mesh.name for mesh in meshes), np.repeat(np.arange(len(meshes)), counts)),
            selections=_named(request.meshes, [sent.selections for sent in request.meshes], "polygons"),
            groups=_named(request.meshes, [sent.groups for sent in request.meshes], "triangles"),
        )

    def find_parts(self, request: messages.FindParts, progress: Progress) -> messages.FoundParts:
        with progress.stage("Finding parts", 0.0, 1.0):
            meshes = [conversions.mesh_of(each) for each in request.meshes]
            (cache,) = Surfaces().of([whole := standardised(join(meshes))])
            shape = shape_of(Target(whole), cache)
            parts, home = parts_of(shape, cache, request.panels), shape.surface.home
        return messages.FoundParts(by_polygon(meshes, parts.of[home]), by_polygon(meshes, parts.sets[home]))


def _method_for(request: messages.Dress) -> Method:
    look = from_json(request.look, "The look")
    if not is_auto(request.settings.look):
        return LookMethod(look, request.settings)
    return AutoMethod(request.settings, None if request.earlier_seed is None else (look, request.earlier_seed))


def _albedo(target: Target, texture: SurfaceTexture, covered: Array | None, triangles: Array, weights: Array) -> Array:
    assert target.own is not None
    assert covered is not None
    return np.where(
        covered[triangles, None], texture.sample(triangles, weights).albedo, target.own.at(triangles, weights)
    )


def _named(meshes: Sequence[messages.MeshData], given: list[dict[str, Array]], index: str) -> dict[str, Array]:
    """Values by triangle, with zeros on the meshes that lack a name. index: the field that leads there."""
    found = {}
    for name, kind in {name: values.dtype for own in given for name, values in own.items()}.items():
        places = [getattr(sent, index) for sent in meshes]
        found[name] = np.concatenate(
            [own[name][at] if name in own else np.zeros(at.shape, kind) for own, at in zip(given, places, strict=True)]
        )
    return found
