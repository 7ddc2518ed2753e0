"""Reads a recording that may be cut short, or still growing, and leaves its pictures on disk until they are wanted.

The mcap package's readers do none of the three, so this walks the records itself: https://mcap.dev/spec
"""

import io
import os
import struct
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Metadata
from mcap.stream_reader import get_chunk_data_stream

from grasping.errors import BadInput
from grasping.recording import topics

MAX_RECORD_BYTES = 500_000_000
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<H4xQ8x")  # channel, log time
_CHUNK = struct.Struct("<16xQ4xI")  # size when unpacked, length of the compression's name
_ON_DISK_BYTES = 1000


@dataclass
class Track:
    """One topic's messages, each as its bytes or as their offset and length in the file."""

    times: list[float] = field(default_factory=list)
    payloads: list[bytes | tuple[int, int]] = field(default_factory=list)


class Playback:
    """`whole` is false while the file lacks its end."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tracks: dict[str, Track] = defaultdict(Track)
        self.whole = False
        self._channels: dict[int, Track] = {}
        self._version: str | None = None
        self._at = len(topics.MAGIC)
        try:
            self._stream = path.open("rb")
        except OSError as error:
            raise BadInput(f"{path}: {(error.strerror or str(error)).lower()}") from None
        try:
            self._start()
        except BadInput:
            self.close()
            raise

    def refresh(self) -> None:
        """Takes in the records that have been completed since the last call."""
        size = os.fstat(self._stream.fileno()).st_size
        while not self.whole and self._at + _RECORD.size <= size:
            opcode, length = _RECORD.unpack(self._read(self._at, _RECORD.size))
            start = self._at + _RECORD.size
            if opcode == 0 or start + length > size or length > MAX_RECORD_BYTES:
                return
            try:
                if opcode == Opcode.CHUNK:
                    self._chunk(self._read(start, length), start)
                elif opcode in (Opcode.MESSAGE, Opcode.CHANNEL, Opcode.METADATA):
                    self._records(self._read(self._at, _RECORD.size + length), 0, self._at)
            except Exception:  # each decompressor has errors of its own. What came before the damage still opens
                return
            self._at, self.whole = start + length, opcode == Opcode.DATA_END

    def message(self, topic: str, index: int) -> bytes:
        payload = self.tracks[topic].payloads[index]
        return payload if isinstance(payload, bytes) else self._read(*payload)

    def close(self) -> None:
        self._stream.close()

    def _start(self) -> None:
        if self._read(0, len(topics.MAGIC)) != topics.MAGIC:
            raise BadInput(f"{self.path}: not an MCAP file. Make one with: grasping grasp cup --record run.mcap")
        self.refresh()
        if self._version is None and not self.tracks[topics.REQUEST].times:
            raise BadInput(f"{self.path}: this MCAP file holds no run that grasping recorded")
        if (self._version or "1") not in map(str, range(1, topics.VERSION + 1)):
            cause = f"{self._version!r:.20} is not one that this release reads (up to {topics.VERSION})"
            raise BadInput(f"{self.path}: version: {cause}")

    def _read(self, offset: int, length: int) -> bytes:
        return os.pread(self._stream.fileno(), length, offset)

    def _chunk(self, body: bytes, offset: int) -> None:
        size, packed = _CHUNK.unpack_from(body)
        if not packed:
            self._records(body, _CHUNK.size + 8, offset)
        elif size <= MAX_RECORD_BYTES:  # another tool has compressed it
            stream, _ = get_chunk_data_stream(Chunk.read(ReadDataStream(io.BytesIO(body))))
            self._records(stream.read(size), 0, None)

    def _records(self, data: bytes, at: int, offset: int | None) -> None:
        """`offset` is where `data` lies in the file, if it does."""
        while at < len(data):
            opcode, length = _RECORD.unpack_from(data, at)
            start, at = at + _RECORD.size, at + _RECORD.size + length
            if opcode == Opcode.MESSAGE:
                channel, time = _MESSAGE.unpack_from(data, start)
                start += _MESSAGE.size
                track = self._channels[channel]
                track.times.append(time / 1e9)
                small = offset is None or length < _ON_DISK_BYTES
                track.payloads.append(data[start:at] if small else ((offset or 0) + start, at - start))
            elif opcode == Opcode.CHANNEL:
                described = Channel.read(ReadDataStream(io.BytesIO(data[start:at])))
                self._channels[described.id] = self.tracks[described.topic]
            elif opcode == Opcode.METADATA:
                metadata = Metadata.read(ReadDataStream(io.BytesIO(data[start:at])))
                if metadata.name == topics.METADATA:
                    self._version = metadata.metadata.get("version", "1")
