"""The process in which `qi` runs. Questions come on standard input and answers leave on standard output, as pickles.

`qi` and Pinocchio bring two builds of Boost, which cannot share a process if Pinocchio's was loaded first.
"""

import os
import pickle
import signal
import sys
from functools import partial
from threading import Lock
from typing import Any

from grasping.extras import extra

SESSION = ""  # in place of a service's name
LOGIN, LISTEN = "login", "listen"  # questions that are no methods of NAOqi


def load_qi() -> Any:
    qi = extra("qi", "naoqi", "NAOqi")
    qi.logging.setLevel(qi.logging.SILENT)
    return qi


class _Authenticator:
    """`qi` calls these by name, for each socket that it opens."""

    def __init__(self, user: str, password: str) -> None:
        self._user, self._password = user, password

    def newAuthenticator(self) -> "_Authenticator":
        return _Authenticator(self._user, self._password)

    def initialAuthData(self) -> dict[str, str]:
        return {"user": self._user, "token": self._password}


class _Relay:
    def __init__(self) -> None:
        self._answers, self._lock = os.fdopen(os.dup(1), "wb"), Lock()
        os.dup2(2, 1)  # nothing that a library prints may reach the answers
        self._services: dict[str, Any] = {}

    def ask(self, number: int, service: str, method: str, arguments: tuple[Any, ...]) -> None:
        try:
            if SESSION not in self._services:
                self._services[SESSION] = load_qi().Session()
            asked = self._services[service]
            if method == LOGIN:
                asked.setClientAuthenticatorFactory(_Authenticator(*arguments))
                self._send(number, None)
            elif method == LISTEN:  # it is answered each time that the signal fires
                getattr(asked, arguments[0]).connect(lambda *values: self._send(number, None, values))
            else:
                kept = arguments[0] if (service, method) == (SESSION, "service") else None
                getattr(asked, method)(*arguments, _async=True).addCallback(partial(self._answered, number, kept))
        except Exception as error:  # also for a method that the robot lacks
            self._send(number, str(error))

    def _answered(self, number: int, kept: str | None, future: Any) -> None:
        try:
            if kept:
                self._services[kept] = future.value()
            self._send(number, None, None if kept else future.value())
        except (RuntimeError, TypeError) as error:
            self._send(number, str(error))

    def _send(self, number: int, error: str | None, value: Any = None) -> None:
        answer = pickle.dumps((number, error, value))
        with self._lock:
            self._answers.write(answer)
            self._answers.flush()


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # an interrupted program must still be able to stop the robot
        signal.signal(number, signal.SIG_IGN)
    relay = _Relay()
    try:
        while True:
            relay.ask(*pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)  # one of qi's threads that enters Python as it shuts down would abort it


if __name__ == "__main__":
    main()
