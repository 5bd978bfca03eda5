"""What the Export panel stores."""

import bpy
from bpy.props import IntProperty

from ..bundle import options
from .declaring import declare


class LichenExportSettings(bpy.types.PropertyGroup):
    __annotations__ = declare(options.ExportOptions, stored=True) | {"version": IntProperty(default=1)}
