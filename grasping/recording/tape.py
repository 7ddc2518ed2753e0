"""Writes a recording, so that whatever was written survives a kill or a full disk."""

import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mcap.writer import CompressionType, Writer

from grasping.errors import BadInput
from grasping.files import without_passwords
from grasping.recording import topics

_FLUSH_S = 0.2


def nanoseconds(seconds: float) -> int:
    return max(0, round(seconds * 1e9))


def check_writable(path: Path) -> None:
    """Refuses a path that cannot be written, or that holds anything but an earlier recording."""
    if not path.parent.is_dir():
        raise BadInput(f"{path}: there is no folder {path.parent}")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise BadInput(f"{path}: a recording cannot be written there")
    if path.is_file():
        with path.open("rb") as stream:
            if not topics.MAGIC.startswith(stream.read(len(topics.MAGIC))):
                raise BadInput(f"{path}: it exists and is no recording, so it is not overwritten")


def _with_imports(file: Any) -> Iterator[Any]:
    """A protobuf file, after all those that it needs."""
    for needed in file.dependencies:
        yield from _with_imports(needed)
    yield file


class Tape:
    """Times are robot seconds. Once a write fails, it warns and writes no more: the robot carries on."""

    def __init__(self, path: Path, attachments: Mapping[str, str]) -> None:
        self._path = path
        self._channels: dict[str, int] = {}
        self._flushed_at = 0.0
        self._open = True
        try:
            self._stream = path.open("wb")
            # Pictures are most of a recording, and are compressed already.
            self._writer = Writer(self._stream, compression=CompressionType.NONE)
            self._writer.start()
            self._writer.add_metadata(topics.METADATA, {"version": str(topics.VERSION)})
            for name, text in attachments.items():
                self._writer.add_attachment(0, 0, name, "text/plain", without_passwords(text).encode())
            self._writer.flush()
        except OSError as error:
            raise BadInput(f"{path}: {(error.strerror or str(error)).lower()}") from None

    def write(self, topic: str, time: float, message: Any) -> None:
        """`message` is a Foxglove protobuf, or a dictionary for a topic that is JSON."""
        if self._open:
            plain = isinstance(message, dict)
            data = json.dumps(message, separators=(",", ":")).encode() if plain else message.SerializeToString()
            with self._guarded():
                self._writer.add_message(self._channel(topic, message), nanoseconds(time), data, nanoseconds(time))

    def flush(self, now: float, at_once: bool = False) -> None:
        if self._open and (at_once or now >= self._flushed_at + _FLUSH_S):
            self._flushed_at = now
            with self._guarded():
                self._writer.flush()

    def close(self) -> None:
        if self._open:
            with self._guarded():
                self._writer.finish()
                self._stream.flush()
        self._open = False
        with suppress(OSError):
            self._stream.close()

    def _channel(self, topic: str, message: Any) -> int:
        if topic not in self._channels:
            if topic in topics.JSON_SCHEMAS:
                name, fields = topics.JSON_SCHEMAS[topic]
                schema = {"type": "object", "properties": {field: {"type": kind} for field, kind in fields.items()}}
                kind = "json", self._writer.register_schema(name, "jsonschema", json.dumps(schema).encode())
            else:
                from google.protobuf.descriptor_pb2 import FileDescriptorSet

                name, files = message.DESCRIPTOR.full_name, FileDescriptorSet()
                for file in dict.fromkeys(_with_imports(message.DESCRIPTOR.file)):
                    file.CopyToProto(files.file.add())
                kind = "protobuf", self._writer.register_schema(name, "protobuf", files.SerializeToString())
            self._channels[topic] = self._writer.register_channel(topic, *kind)
        return self._channels[topic]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._open = False
            cause = (error.strerror or str(error)).lower()
            logging.getLogger("grasping").warning("%s: %s. The recording ends here.", self._path, cause)
