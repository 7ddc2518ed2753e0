"""The page on which things are taught by a click."""

import asyncio
import base64
import json
import math
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import cv2
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from grasping.errors import BadInput, GraspingError
from grasping.geometry.poses import Array
from grasping.perception.naming.library import Library, Taught, read_photo
from grasping.perception.naming.outline import Shown, box_of, highlighted
from grasping.web.page import page

_THUMBNAIL = 72


class Teacher:
    """Commands run in the thread that calls `serve`, since a simulated camera draws only in its own."""

    def __init__(self, library: Library, look: Callable[[], Shown], is_live: bool) -> None:
        self._library, self._look, self._is_live = library, look, is_live
        self._shown = look()
        self._mask: Array | None = None
        self._thumbnails: dict[Taught, list[str]] = {}
        self._waiting: SimpleQueue[tuple[str, dict[str, Any], Future[object]]] = SimpleQueue()
        self.routes = [Route("/", self._page), Route("/do/{command}", self._ask, methods=["POST"])]

    def serve(self) -> None:
        while True:
            with suppress(Empty):
                command, arguments, answer = self._waiting.get(timeout=0.2)
                try:
                    self._do(command, arguments)
                    answer.set_result(self._state())
                except (GraspingError, OSError) as error:
                    answer.set_exception(error)

    def _do(self, command: str, arguments: dict[str, Any]) -> None:
        name, mark = arguments.get("name"), arguments.get("mark")
        if command == "look":
            self._shown, self._mask = self._look(), None
        elif command == "outline" and _is_mark(mark):
            self._mask = None
            self._mask = self._shown.outlined(arguments["mark"])
        elif command == "add" and isinstance(name, str):
            if self._mask is None:
                raise BadInput("Click on the thing first.")
            self._library.add(name, [(self._shown.rgb, self._mask)])
            self._mask = None
        elif command == "remove" and isinstance(name, str):
            self._library.remove(name)
        elif command != "state":
            raise BadInput("That is not a command of this page.")

    def _state(self) -> object:
        rgb, taught = self._shown.rgb, self._library.objects().values()
        self._thumbnails = {each: self._thumbnails.get(each) or _thumbnails(each) for each in taught}
        return {
            "photo": _jpeg(rgb if self._mask is None else highlighted(rgb, self._mask)),
            "outlined": self._mask is not None,
            "live": self._is_live,
            "objects": [{"name": each.name, "photos": photos} for each, photos in self._thumbnails.items()],
        }

    async def _page(self, _: Request) -> Response:
        return HTMLResponse("".join(page("teacher", ("dom", "teacher"))))

    async def _ask(self, request: Request) -> Response:
        try:
            arguments = json.loads(await request.body() or "{}", parse_int=float)
        except (ValueError, RecursionError):
            arguments = None
        if not isinstance(arguments, dict):
            return PlainTextResponse("A command takes one JSON object.", 422)
        self._waiting.put((request.path_params["command"], arguments, answer := Future[object]()))
        try:
            return JSONResponse(await asyncio.shield(asyncio.wrap_future(answer)))
        except (GraspingError, OSError) as error:
            return PlainTextResponse(str(error), 422)


def _is_mark(mark: object) -> bool:
    is_sized = isinstance(mark, list) and len(mark) in (2, 4)
    return is_sized and isinstance(mark, list) and all(isinstance(each, float) and math.isfinite(each) for each in mark)


def _thumbnails(taught: Taught) -> list[str]:
    pictures = []
    for files in taught.photos:
        with suppress(BadInput):
            rgb, mask = read_photo(*files)
            x0, y0, x1, y1 = map(int, box_of(mask))
            size = [max(1, _THUMBNAIL * side // max(x1 - x0, y1 - y0)) for side in (x1 - x0, y1 - y0)]
            pictures.append(_jpeg(cv2.resize(rgb[y0:y1, x0:x1], size, interpolation=cv2.INTER_AREA)))
    return pictures


def _jpeg(rgb: Array) -> str:
    return "data:image/jpeg;base64," + base64.b64encode(cv2.imencode(".jpg", rgb[..., ::-1])[1].tobytes()).decode()
