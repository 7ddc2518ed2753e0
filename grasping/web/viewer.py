"""The viewer of a recording: served, live or finished, or as one file."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from grasping.errors import BadInput
from grasping.recording.playback import Playback
from grasping.web.page import page
from grasping.web.timeline import Timeline

_SCRIPTS = ("dom", "run", "tree", "camera", "outside", "plots", "cause", "viewer")


def write_html(recording: Path, out: Path) -> None:
    """The file appears only once it is whole."""
    partial = out.with_name(out.name + ".part")
    try:
        with closing(Playback(recording)) as playback, partial.open("w", encoding="utf-8") as stream:
            stream.writelines(page("viewer", _SCRIPTS, Timeline(playback).everything()))
        partial.replace(out)
    finally:
        partial.unlink(missing_ok=True)


class Viewer:
    """With `stop`, it is live: the page has a button that calls it, and shows nothing before `open`."""

    def __init__(self, stop: Callable[[], None] | None = None) -> None:
        self._stop = stop
        self._playback: Playback | None = None
        self.live = stop is not None
        self.routes = [
            Route("/", self._page),
            Route("/overview", self._overview),
            Route("/{kind}/{index:int}", self._part),
            *([Route("/stop", self._stopped, methods=["POST"])] if stop else []),
        ]

    def open(self, recording: Path) -> None:
        if self._playback is None:
            playback = Playback(recording)
            self._timeline, self._playback = Timeline(playback), playback

    def close(self) -> None:
        if self._playback:
            self._playback.close()

    async def _page(self, _: Request) -> Response:
        return HTMLResponse("".join(page("viewer", _SCRIPTS)))

    async def _overview(self, request: Request) -> Response:
        live = {"live": self.live}  # read first: once it is false, the recording is complete
        if self._playback is None:
            return JSONResponse(live)
        words = request.query_params.get("cursor", "").split()
        return _answer(lambda: self._timeline.overview([abs(int(word)) for word in words]) | live)

    async def _part(self, request: Request) -> Response:
        kind, index = request.path_params["kind"], request.path_params["index"]
        if self._playback is None or kind not in ("frame", "depth", "world"):
            return PlainTextResponse("There is no such part.", 404)
        return _answer(lambda: getattr(self._timeline, kind)(index))

    async def _stopped(self, _: Request) -> Response:
        assert self._stop is not None
        self._stop()
        return JSONResponse({"stopping": True})


def _answer(read: Callable[[], object]) -> Response:
    try:
        return JSONResponse(read())
    except BadInput as error:
        return PlainTextResponse(str(error), 422)
    except (IndexError, ValueError):
        return PlainTextResponse("There is no such part.", 404)
