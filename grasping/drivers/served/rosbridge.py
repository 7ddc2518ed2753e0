"""The served robot behind rosbridge's protocol: topics, services and action goals, in JSON."""

import json
import logging
import math
from collections import deque
from contextlib import suppress
from functools import partial
from threading import Condition, Thread
from typing import Any

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import ServerConnection, serve

from grasping.drivers.ros.images import Message
from grasping.drivers.ros.topics import SIMULATOR
from grasping.drivers.served.ros_node import RosNode
from grasping.drivers.served.world import World
from grasping.errors import BadInput

_LONGEST_QUEUE = 100


class _Client:
    """Of what a subscription's throttle holds back, the newest is kept.

    With `drops`, as on ROS 1, one that reads slowly loses its oldest messages, by each subscription's `queue_length`.
    """

    def __init__(self, socket: ServerConnection, drops: bool) -> None:
        self.queue_lengths: dict[str, int] = {}
        self.throttles: dict[str, float] = {}
        self.held: dict[str, str] = {}
        self._sent_at: dict[str, float] = {}
        self._socket, self._ready, self._drops = socket, Condition(), drops
        self._unsent: deque[tuple[str, str] | None] = deque()
        Thread(target=self._write, daemon=True).start()

    def unsubscribe(self, topic: str) -> None:
        for by_topic in (self.queue_lengths, self.throttles, self.held, self._sent_at):
            by_topic.pop(topic, None)

    def release(self, now: float) -> None:
        for topic in list(self.held):
            if now - self._sent_at.get(topic, -math.inf) >= self.throttles.get(topic, 0.0):
                self._sent_at[topic] = now
                self.send(topic, self.held.pop(topic))

    def send(self, topic: str, text: str) -> None:
        with self._ready:
            waiting = [item for item in self._unsent if item and item[0] == topic]
            if len(waiting) >= (self.queue_lengths.get(topic, _LONGEST_QUEUE) if self._drops else _LONGEST_QUEUE):
                self._unsent.remove(waiting[0])
            self._unsent.append((topic, text))
            self._ready.notify()

    def close(self) -> None:
        with self._ready:
            self._unsent.appendleft(None)
            self._ready.notify()

    def _write(self) -> None:
        with suppress(ConnectionClosed, OSError):
            while True:
                with self._ready:
                    self._ready.wait_for(lambda: self._unsent)
                    item = self._unsent.popleft()
                if item is None:
                    return
                self._socket.send(item[1])


class Rosbridge:
    def __init__(self, world: World, node: RosNode, port: int) -> None:
        self._world, self._node = world, node
        self._clients: list[_Client] = []
        quiet = logging.Logger("rosbridge", logging.CRITICAL)
        try:
            self._server = serve(self._serve, "127.0.0.1", port, compression=None, ping_interval=None, logger=quiet)
        except OSError as error:
            raise BadInput(f"--port: cannot listen on {port}: {error.strerror}") from None
        self.url = f"ws://127.0.0.1:{self._server.socket.getsockname()[1]}"
        Thread(target=self._server.serve_forever, daemon=True).start()

    def publish(self) -> None:
        for topic, message in self._node.readings(self._is_wanted):
            if self._is_wanted(topic):
                self._world.later(partial(self._broadcast, topic, message))
        self._broadcast("/clock", self._node.clock())  # it stands for the wall's clock, which no link delays

    def is_watched(self) -> bool:
        return any(self._node.is_camera(topic) for client in list(self._clients) for topic in client.queue_lengths)

    def has_clients(self) -> bool:
        return bool(self._clients)

    def close(self) -> None:
        self._server.shutdown()

    def _is_wanted(self, topic: str) -> bool:
        return any(topic in client.queue_lengths for client in list(self._clients))

    def _broadcast(self, topic: str, message: Message) -> None:
        text = json.dumps({"op": "publish", "topic": topic, "msg": message})
        for client in list(self._clients):
            if topic in client.queue_lengths:
                client.held[topic] = text
                client.release(self._world.now())

    def _serve(self, socket: ServerConnection) -> None:
        client = _Client(socket, drops=self._node.version == 1)
        self._clients.append(client)
        try:
            with suppress(ConnectionClosed):
                for text in socket:
                    self._world.later(partial(self._obey, client, text))
        finally:
            self._clients.remove(client)
            client.close()

    def _obey(self, client: _Client, text: str | bytes) -> None:
        packet: Any = {}
        try:
            packet = json.loads(text)
            answer = self._answer(client, packet)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            packet = packet if isinstance(packet, dict) else {}
            about = " ".join(str(packet[key]) for key in ("op", "topic", "service", "action") if key in packet)
            cause = f"the field {error} is missing" if isinstance(error, KeyError) else str(error)
            answer = {"op": "status", "level": "error", "msg": f"{about or 'message'}: {cause}"}
        if answer:
            self._reply(client, packet, answer)

    def _reply(self, client: _Client, packet: Message, answer: dict[str, Any]) -> None:
        text = json.dumps(answer | ({"id": packet["id"]} if "id" in packet else {}))
        self._world.later(partial(client.send, "", text))

    def _answer(self, client: _Client, packet: Message) -> dict[str, Any] | None:
        """As in ROS, one may subscribe to a topic that nobody publishes, or publish to one that nobody reads."""
        op, inputs = packet["op"], self._node.inputs
        if op == "subscribe":
            _check_type(packet, self._node.offers.get(packet["topic"]))
            client.queue_lengths[packet["topic"]] = min(int(packet.get("queue_length") or 1e9), _LONGEST_QUEUE)
            client.throttles[packet["topic"]] = float(packet.get("throttle_rate") or 0) / 1e3
        elif op == "unsubscribe":
            client.unsubscribe(packet["topic"])
        elif op == "advertise":
            _check_type(packet, inputs[packet["topic"]][0] if packet["topic"] in inputs else None)
        elif op == "publish" and packet["topic"] in inputs:
            inputs[packet["topic"]][1](packet["msg"])
        elif op == "call_service":
            values = self._call(packet["service"], packet.get("args", {}))
            said = {"values": "there is no such service" if values is None else values, "result": values is not None}
            return {"op": "service_response", "service": packet["service"], **said}
        elif op == "send_action_goal":
            return self._goal(client, packet)
        elif op not in ("publish", "unadvertise", "set_level", "cancel_action_goal"):
            raise ValueError("this server has no such operation")
        return None

    def _call(self, service: str, arguments: Message) -> Message | None:
        node = self._node
        if service in node.inputs:
            node.inputs[service][1](arguments)
            return {}
        types = node.offers | {topic: kind for topic, (kind, _) in node.inputs.items() if "/BHand" not in kind}
        types[SIMULATOR] = "std_msgs/Empty"
        kinds = [kind.replace("/", "/msg/") if node.version == 2 else kind for kind in types.values()]
        manager = {"/controller_manager/list_controllers": {"controller": node.controllers()}} if node.actions else {}
        answers: dict[str, Message] = {
            "/rosapi/topics": {"topics": list(types), "types": kinds},
            "/rosapi/subscribers": {"subscribers": ["/simulator"] * (arguments.get("topic") in node.inputs)},
            "/rosapi/services": {"services": [*(name for name in node.inputs if name not in types), *manager]},
            "/rosapi/action_servers": {"action_servers": list(node.actions)},
            **manager,
        }
        return answers.get(service)

    def _goal(self, client: _Client, packet: Message) -> dict[str, Any] | None:
        """The result comes when the goal ends."""
        head = {"op": "action_result", "action": packet["action"]}
        kind, begin = self._node.actions.get(packet["action"], (None, None))
        if begin is None or kind != packet["action_type"]:
            return head | {"values": "there is no such action of that type", "status": 0, "result": False}

        def reply(status: int, values: Message) -> None:
            self._reply(client, packet, head | {"values": values, "status": status, "result": True})

        begin(packet["args"], reply)
        return None


def _check_type(packet: Message, kind: str | None) -> None:
    if kind and packet.get("type", kind).replace("/msg/", "/") != kind:
        raise ValueError(f"its type is {kind}, not {packet['type']}")
