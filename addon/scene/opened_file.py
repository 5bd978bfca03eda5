"""The file that the scene came from, whose name and unit the automatic look goes by."""

from dataclasses import dataclass


@dataclass
class OpenedFile:
    """A batch sets these for each file that it imports. Without a name, the scene is its .blend's."""

    name: str = ""
    states_unit: bool = True


OPENED = OpenedFile()
