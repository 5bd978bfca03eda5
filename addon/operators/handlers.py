"""The windows' modal handlers.

Unregistering an operator while it runs leaves its handler in the window, empty, until the window's next event. Blender
4.3 crashes if any modal operator starts before then, as one can from a script or a timer.
"""

from typing import Any

import bpy


def _is_empty(operator: Any) -> bool:
    return operator is None or not bpy.types.bpy_struct.as_pointer(operator)


def running() -> list[str]:
    """The names of the modal operators in every window."""
    operators = (operator for window in bpy.context.window_manager.windows for operator in window.modal_operators)
    return [operator.bl_idname for operator in operators if not _is_empty(operator)]


def is_editing() -> bool:
    editors = ("TRANSFORM_OT", "MESH_OT", "SCULPT_OT", "PAINT_OT", "UV_OT", "LICHEN_OT_graft_stroke")
    return any(name.startswith(editors) for name in running())


def can_add(window: Any) -> bool:
    return not any(map(_is_empty, window.modal_operators))


def sweep() -> None:
    """Send events to the windows that have an empty handler, until Blender has dropped it."""
    manager = bpy.context.window_manager
    timers = [manager.event_timer_add(0.01, window=window) for window in manager.windows if not can_add(window)]

    def end() -> float | None:
        if not all(map(can_add, manager.windows)):
            return 0.05
        for timer in timers:
            manager.event_timer_remove(timer)
        return None

    if timers:
        bpy.app.timers.register(end)
