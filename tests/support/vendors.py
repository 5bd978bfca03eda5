"""Small texture sets, named and packed as vendors, exporters and engines do it."""

import numpy as np
from PIL import Image

from lichen.materials.channels import srgb_to_linear
from support.materials import as_bytes, noise, normals_of
from support.photos import ACESCG, write_exr

HEIGHT = noise(48, 3)
COLOUR = np.stack([noise(48, 4, seed) for seed in (1, 2, 3)], axis=2)
ROUGH, SHADE, METAL = (noise(48, 4, seed) for seed in (4, 5, 6))
NORMAL = normals_of(HEIGHT)
SOLID = (noise(48, 2, 7) > 0.33).astype(float)
LIT = (noise(48, 2, 8) > 0.6).astype(float)
CONTENT = {
    "albedo": COLOUR,
    "normal": NORMAL,
    "directx": NORMAL * [1, -1, 1] + [0, 1, 0],
    "flat_blue": NORMAL * [1, 1, 0],
    "height": HEIGHT,
    "roughness": ROUGH,
    "gloss": 1 - ROUGH,
    "occlusion": SHADE,
    "metallic": METAL,
    "opacity": SOLID,
    "emission": COLOUR * LIT[..., None],
    "lit": LIT,
    "orm": np.dstack([SHADE, ROUGH, METAL]),
    "0": 0 * ROUGH,
    "other": COLOUR[::-1],
}
_MAPS = {"directx": ["normal"], "flat_blue": ["normal"], "gloss": ["roughness"], "lit": ["emission"], "0": []}
_MAPS |= {"orm": ["occlusion", "roughness", "metallic"], "other": []}

# A prefix, then each file's name and its channels. "!" marks a file that is not to be used, and "@" a colour space.
SETS = {
    "ambientCG": "Bricks075A| _1K-PNG_Color=albedo, _1K-PNG_NormalGL=normal, _1K-PNG_NormalDX=!directx, =!other, "
    "_1K-PNG_Displacement=height, _1K-PNG_AmbientOcclusion=occlusion, _1K-PNG_Roughness=roughness, "
    "_1K-PNG_Metalness=metallic",
    "ambientCG, with holes and lights": "Facade009| _2K-JPG_Color=albedo, _2K-JPG_Opacity=opacity, "
    "_2K-JPG_Emission=emission, _PREVIEW=!other",
    "older ambientCG": "Metal009_1K_| Color=albedo, Metalness=metallic, Normal=normal, Roughness=roughness",
    "CC0 Textures": "Rock22_| col=albedo, nrm=normal, rgh=roughness, met=metallic, disp=height, AO=occlusion, "
    "emi=emission",
    "Poly Haven": "rough_metal_| diff_4k=albedo, nor_dx_4k=directx, arm_4k=orm, disp_4k=height",
    "Poly Haven, unpacked": "rusty_metal_| diff_1k=albedo, nor_gl_1k=normal, rough_1k=roughness, ao_1k=occlusion, "
    "metal_1k=metallic, alpha_1k=opacity, spec_1k=!roughness, rough_ao_1k=!other, bump_1k=height",
    "3dtextures.me": "| Metal_Mesh_006_basecolor=albedo, Metal_Mesh_006_normal=directx, Metal_Mesh_006_height=height, "
    "Metal_Mesh_006_ambientOcclusion=occlusion, Metal_Mesh_006_opacity=opacity, Material_1450=!other",
    "older 3dtextures.me": "Lava_001_| COLOR=albedo, NRM=normal, OCC=occlusion, SPEC=!roughness, DISP=height",
    "Poliigon": "BricksOld01_| COL_VAR1_3K_METALNESS=albedo, COL_VAR2_3K_METALNESS=!other, GLOSS_3K_METALNESS=gloss, "
    "NRM_3K_METALNESS=normal, Sphere=!other, DISP16_3K_METALNESS=height, METALNESS_3K_METALNESS=metallic",
    "Poliigon, specular": "Net01_| ALPHAMASKED_2K_SPECULAR=albedo+opacity, REFL_2K_SPECULAR=!other, "
    "GLOSS_2K_SPECULAR=gloss, BUMP16_2K_SPECULAR=height",
    "newer Poliigon": "Poliigon_Brick_7174_| BaseColor=albedo, Normal=normal, ORM=orm, Displacement=height",
    "FreePBR": "rusted-iron2-| albedo=albedo, normal-ogl=normal, normal-dx=!directx, metallic=metallic, ao=occlusion",
    "cgbookcase": "Paving_01_2K_| Base_Color=albedo, Normal=directx, Height=height, AO=occlusion, Roughness=roughness",
    "ShareTextures": "wood_12-| diffuse-4K=albedo, normal-4K=normal, displacement-4K=height, specular-4K=!roughness",
    "Textures.com": "TexturesCom_Wall_Stone3_2x2_1K_| albedo=albedo, normal=normal, height=height, ao=occlusion",
    "TextureCan": "metal_0026_| color_1k=albedo, normal_opengl_1k=normal, normal_directx_1k=!directx, "
    "metallic_1k=metallic",
    "Megascans": "vl0macrlw_4K_| Albedo=albedo, AO=occlusion, Displacement=height, Normal=normal, "
    "Roughness=roughness, Gloss=!gloss, Specular=!other, Cavity=!roughness, Metalness=metallic, Bump=!roughness",
    "Megascans, with LODs": "abcdef_2K_| Albedo=albedo, Gloss=gloss, Normal_LOD0=normal, Normal_LOD3=!other, "
    "NormalBump=!other",
    "Megascans, an atlas": "qgdpH2_4K_| Albedo=albedo, Opacity=opacity, Translucency=!other, NormalObject=!other",
    "Megascans for Unreal": "T_Mossy_Rock_vl0mac_2K_| D=albedo, N=directx, ORDp=occlusion+roughness+height",
    "Megascans for Unreal, an asset": "T_Stump_ue4fb_4K_| D=albedo, N=directx, DpR=height+roughness+0",
    "Megascans on Fab": "T_vlskbcz_2K_| B=albedo, N=normal, ORM=orm, H=height",
    "Megascans, by letters": "sand_| B=albedo, D=height, N=normal",
    "Unreal": "T_Rock_| D=albedo, N=directx, ORM=orm",
    "Unreal, as Lichen exports": "T_Crate_| BC=albedo+opacity, N=directx, ORM=orm, H=height, E=emission",
    "Unreal, unpacked": "T_Bob_| D=albedo, N=directx, R=roughness, M=metallic, O=occlusion, A=opacity, B=height, "
    "E=emission, S=!roughness",
    "Unreal, RMA": "T_Pipe_01_| BC=albedo, N=directx, RMA=roughness+metallic+occlusion",
    "Unreal, MRA": "T_Pipe_| A=albedo, N=directx, MRA=metallic+roughness+occlusion",
    "Unreal, with a mask of light": "T_Dragon_| C=albedo, N=directx, ARME=orm+lit, Mask=!other",
    "Unreal, two channels of normals": "T_Tile_| BaseColor=albedo, Normal=flat_blue, RHA=roughness+height+occlusion",
    "Unity, Standard": "Crate_| AlbedoTransparency=albedo+opacity, MetallicSmoothness=metallic+0+0+gloss, "
    "Normal=normal, Emission=emission, AO=occlusion",
    "Unity, specular": "Crate_| AlbedoTransparency=albedo, SpecularSmoothness=other+gloss, Normal=normal",
    "Unity, HDRP": "Crate_| BaseMap=albedo+opacity, MaskMap=metallic+occlusion+0+gloss, Normal=normal, "
    "Emissive=emission",
    "Unity, smoothness in the metallic map": "Crate_| Albedo=albedo, Metallic=metallic+metallic+metallic+gloss",
    "Unity, by shader property": "Crate_| MainTex=albedo, BumpMap=normal, MetallicGlossMap=metallic+0+0+gloss, "
    "OcclusionMap=occlusion, EmissionMap=emission",
    "Godot": "Crate_| albedo=albedo, normal=normal, orm=orm, height=height, emission=emission",
    "Godot, Terrain3D": "ground037_| alb_ht=albedo+height, nrm_rgh=normal+roughness",
    "glTF": "Rock_| baseColor=albedo, normal=normal, metallicRoughness=0+roughness+metallic",
    "glTF, whole": "Lantern_| baseColor=albedo+opacity, occlusionRoughnessMetallic=orm, emissive=emission",
    "glTF, with roughness first": "Lantern_| baseColor=albedo, roughnessMetallic=0+roughness+metallic, "
    "occlusion=occlusion",
    "glTF, specular": "Bottle_| diffuse=albedo, specularGlossiness=other+gloss, normal=normal",
    "glTF from Blender": "Oak_| Color=albedo, Metalness-Oak_Roughness=0+roughness+metallic",
    "Sketchfab": "Default_| albedo=albedo, normal=normal, metalRoughness=0+roughness+metallic, AO=occlusion",
    "Substance": "crate_| Base_Color=albedo, Normal_DirectX=directx, OcclusionRoughnessMetallic=orm",
    "Substance, all channels": "lamp_base_| Base_color=albedo, Normal_OpenGL=normal, Mixed_AO=occlusion, "
    "Height=height, Emissive=emission, Opacity=opacity, Coat_Color=!other, Coat_Roughness=!metallic, "
    "Scattering_Color=!other",
    "Substance, colour-managed": "Crate_Wood_| BaseColor_sRGB=albedo, Normal_Raw=directx, Roughness_Raw=roughness",
    "Substance, linear": "Crate_| BaseColor_Linear=albedo@linear, Emissive_Linear=emission@linear, "
    "Metallic_Raw=metallic",
    "Substance, ACES 1": "Crate_| BaseColor_Utility - sRGB - Texture=albedo, Normal_Utility - Raw=directx, "
    "Roughness_Utility - Raw=roughness",
    "Substance, ACEScg and UDIM": "Crate_| BaseColor_ACES - ACEScg.1001=albedo@acescg, "
    "Height_Utility - Raw.1001=height, Emissive_ACES - ACEScg.1001=emission@acescg, "
    "BaseColor_ACES - ACEScg.1002=!other, Height_Utility - Raw.1002=!other",
    "Substance, Blender's spaces": "Crate_| BaseColor_Linear Rec.709=albedo@linear, Roughness_Non-Color=roughness, "
    "Normal_Non-Color=normal",
    "Substance, Adobe's engine": "Crate_| BaseColor_sRGB IEC61966-2.1=albedo, Roughness_Raw=roughness",
    "Substance for Arnold": "Crate_| BaseColor=albedo, Metalness=metallic, SpecularRoughness=roughness, "
    "SpecularColor=!other, EmissionColor=emission",
    "CryEngine": "wall_| diff=albedo, ddna=normal+gloss, displ=height, spec=!other",
    "Source": "brickwall001a| =albedo, _normal=directx, _mrao=metallic+roughness+occlusion",
    "Doom 3": "panel_| d=albedo, local=directx, h=height, s=!other",
    "Minecraft": "stone| =albedo, _n=directx, _s=!other",
    "abbreviations": "Rock-| alb=albedo, nml=normal, hgt=height, rough=roughness, mtl=metallic, opac=opacity, "
    "emit=emission",
    "run together": "oldBrick| BaseColor=albedo, Normal=normal, AO=occlusion, Roughness=roughness",
    "the map first": "| albedo_oak=albedo, normal_oak=normal, rough_oak=roughness",
    "with notes added": "oak_| color_final=albedo, normal=normal, roughness_fixed (2)=roughness",
    "plain": "| color=albedo, normal=normal, rough=roughness, metal=metallic, alpha=opacity",
    "a photo": "| IMG_2041=albedo",
}


def write(path, values, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(as_bytes(values).squeeze()).save(path, **options)
    return path


def write_set(folder, listing, case=str):
    """listing: as in `SETS`. Returns what is in each file."""
    prefix, _, entries = listing.rpartition("| ")
    files = {}
    for name, what in (entry.split("=") for entry in entries.split(", ")):
        channels, _, space = what.lstrip("!").partition("@")
        values = np.dstack([CONTENT[each] for each in channels.split("+")])
        path = folder / case(f"{prefix}{name}.{'exr' if space == 'acescg' else 'png'}")
        if space == "acescg":
            write_exr(path, srgb_to_linear(values) @ ACESCG.T)
        else:
            write(path, srgb_to_linear(values) if space else values, compress_level=1)
        files[path] = what
    return files


def kinds_in(contents):
    channels = (each for what in contents if not what.startswith("!") for each in what.partition("@")[0].split("+"))
    return {kind for each in channels for kind in _MAPS.get(each, [each])}
