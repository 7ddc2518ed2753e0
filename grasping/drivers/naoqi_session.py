"""A session with NAOqi, whose `qi` runs in a child process. A call that fails raises `RuntimeError`, as in `qi`."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from importlib.util import find_spec
from itertools import count
from threading import Lock, Thread
from typing import Any

from grasping.drivers import naoqi_process

CLOSED = "the socket to qi's process is closed"
_PIPE_BYTES = 1 << 20  # so that an image is read in one go


class Session:
    def __init__(self) -> None:
        if not find_spec("qi"):
            naoqi_process.load_qi()  # which says how to install it
        self._process = process = subprocess.Popen(
            [sys.executable, "-m", naoqi_process.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
            pipesize=_PIPE_BYTES,
        )
        assert process.stdin and process.stdout
        self._questions, self._answers, self._lock, self._numbers = process.stdin, process.stdout, Lock(), count()
        self._waiting: dict[int, futures.Future[Any]] = {}
        self._listeners: dict[int, Callable[..., None]] = {}
        self._is_open = True
        Thread(target=self._read, daemon=True).start()

    def ask(self, service: str, method: str, *arguments: object) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        with self._lock:
            if not self._is_open:
                future.set_exception(RuntimeError(CLOSED))
            else:
                self._waiting[number := next(self._numbers)] = future
                self._write(number, service, method, arguments)
        return future

    def answer(self, service: str, method: str, *arguments: object, seconds: float = 8.0) -> Any:
        try:
            return self.ask(service, method, *arguments).result(seconds)
        except futures.TimeoutError:
            raise RuntimeError(f"{method} got no answer in {seconds:g} s") from None

    def listen(self, service: str, signal: str, listener: Callable[..., None]) -> None:
        with self._lock:
            self._listeners[number := next(self._numbers)] = listener
            self._write(number, service, naoqi_process.LISTEN, (signal,))

    def close(self) -> None:
        with self._lock, suppress(OSError):
            self._is_open = False
            self._questions.close()
        self._process.kill()
        self._process.wait()

    def _write(self, *question: object) -> None:
        with suppress(OSError, ValueError):  # the reader finds that the process has gone
            self._questions.write(pickle.dumps(question))
            self._questions.flush()

    def _read(self) -> None:
        try:
            with self._answers, suppress(EOFError, pickle.UnpicklingError):
                while True:
                    self._take(*pickle.load(self._answers))
        finally:
            with self._lock:
                self._is_open = False
            for number in list(self._waiting):
                self._take(number, CLOSED, None)

    def _take(self, number: int, error: str | None, value: Any) -> None:
        if number in self._listeners:
            if error is None:
                self._listeners[number](*value)
        elif error is None:
            self._waiting.pop(number).set_result(value)
        else:
            self._waiting.pop(number).set_exception(RuntimeError(error))
