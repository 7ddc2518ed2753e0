"""The process's OpenGL context. It has a thread of its own, so that no other renderer's context is disturbed."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

SHADOW_PX = 1024
_EGL = {"backend": "egl", "libgl": "libGL.so.1", "libegl": "libEGL.so.1"}  # which needs no display
_THREAD = ThreadPoolExecutor(1, "opengl")


def on_canvas(work: Callable[..., T], *arguments: Any) -> T:
    """Everything that touches the context must be run through this."""
    return _THREAD.submit(work, *arguments).result()


@cache
def obstacle() -> str | None:
    """Why OpenGL cannot be used here, if it cannot."""
    try:
        on_canvas(program, "surface")
    except Exception as error:  # the context's library raises nothing more exact
        return str(error)
    return None


@cache
def context() -> Any:
    import moderngl  # here, since PyBullet may have been installed without it

    made = moderngl.create_context(330, standalone=True, **(_EGL if sys.platform == "linux" else {}))
    made.gc_mode = "context_gc"  # what is dropped on any thread waits for `gc` on this one
    made.enable(moderngl.DEPTH_TEST | moderngl.CULL_FACE)
    made.front_face = "cw"  # images are drawn with their first row at the top, which mirrors them
    return made


@cache
def program(name: str, *flags: str) -> Any:
    vertex, fragment = (Path(__file__).with_name(file).read_text() for file in ("surface.vert", f"{name}.frag"))
    defines = "".join(f"\n#define {flag}" for flag in flags)
    return context().program(vertex, fragment.replace("\n", f"{defines}\n", 1))


@lru_cache(maxsize=4)
def framebuffer(width: int, height: int) -> Any:
    size = width, height
    return context().framebuffer(context().renderbuffer(size), context().depth_renderbuffer(size))


@cache
def shadow_map() -> Any:
    """A framebuffer of depth alone. Its border is never drawn on, so whatever lies beyond it is lit."""
    depths = context().depth_texture((SHADOW_PX, SHADOW_PX))
    depths.compare_func, depths.repeat_x, depths.repeat_y = "<=", False, False
    target = context().framebuffer(depth_attachment=depths)
    target.clear()
    target.scissor = 1, 1, SHADOW_PX - 2, SHADOW_PX - 2
    return target
