"""Reads the text files that users write, however their editor saved them."""

import codecs
import json
import math
import os
import re
import sys
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Sized
from pathlib import Path
from typing import Any, TypeVar
from xml.parsers import expat

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from typing_extensions import Self

from grasping.errors import BadInput, suggestion

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_TEXT_BYTES = 20_000_000
MAX_XML_DEPTH = 100
_LONGEST_CAUSE = 500
_COMMENT = re.compile(rb"""(?m)^(?=((?:[^#"'\r\n]+|"[^"\r\n]*"|'[^'\r\n]*')*))\1(#[^\r\n]*)""")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's contents, if it holds at most `limit` bytes."""
    try:
        check_size(path, limit)
        with path.open("rb") as stream:
            data = stream.read(limit + 1)  # a pipe has no size
    except OSError as error:
        raise BadInput(f"{path}: {(error.strerror or str(error)).lower()}") from None
    check_size(path, limit, len(data))
    return data


def write_atomically(path: Path, data: bytes) -> None:
    """A reader, or a power cut, finds the old file or the new one, and never a part."""
    unfinished = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with unfinished.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def check_size(path: Path, limit: int, size: int | None = None) -> None:
    if (path.stat().st_size if size is None else size) > limit:
        raise BadInput(f"{path}: larger than the limit of {limit / 1e6:.0f} MB")


def read_text(path: Path) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with any line ending. A `#` comment may be in any code page."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        bits = 32 if b"\0\0" in (data[:2], data[2:4]) else 16
        encoding = f"utf-{bits}-be" if data[0] == 0 else f"utf-{bits}-le"
    if encoding == "utf-8-sig":
        data = _COMMENT.sub(lambda match: match[1] + match[2].decode(errors="replace").encode(), data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadInput(f"{path}: line {line}: not Unicode text. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").rstrip("\x1a")


def printable(cause: str) -> str:
    """A cause that quotes a file, as one short line with nothing in it that a terminal would obey."""
    line = "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in cause)
    line = re.sub(r"(\S{120})\S{40,}(\S{20})", r"\1…\2", line)
    return line if len(line) <= _LONGEST_CAUSE else f"{line[:_LONGEST_CAUSE]}…"


def read_number(word: str) -> float:
    """A finite number, also with a typographic minus. Raises `ValueError`, as for `1_0`, which Python would take."""
    if "_" in word or not math.isfinite(value := float(word.replace("\u2212", "-"))):
        raise ValueError(f"'{word}' is not a number")
    return value


def read_json(path: Path, kind: str = "") -> Any:
    """A key that is given twice is refused, as in TOML. `kind` says in an error what the file should have been."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if twice := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
            raise ValueError(f"the key '{twice[0]}' is given twice")
        return dict(pairs)

    try:
        return json.loads(read_text(path), object_pairs_hook=table)
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path}: {f'not {kind}: ' if kind else ''}bad JSON: {printable(str(error))}") from None


class Element(ET.Element):
    """An XML element that knows its line in the file."""

    line = 0


def read_xml(path: Path) -> Element:
    """Parses XML. Entity declarations are refused, so a file can neither read others nor balloon."""
    text = read_text(path)
    skipped = text[: len(text) - len(text.lstrip())].count("\n")
    parser = expat.ParserCreate("utf-8")
    builder = ET.TreeBuilder(element_factory=Element)
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_XML_DEPTH:
            raise BadInput(f"{path}: nested deeper than the limit of {MAX_XML_DEPTH}")
        element = builder.start(tag, attributes)
        assert isinstance(element, Element)
        element.line = parser.CurrentLineNumber + skipped

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_entity(*_: object) -> None:
        raise BadInput(f"{path}: line {parser.CurrentLineNumber + skipped}: XML entities are not allowed")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise BadInput(f"{path}: line {error.lineno + skipped}: bad XML: {expat.ErrorString(error.code)}") from None
    root = builder.close()
    assert isinstance(root, Element)
    return root


class Section(BaseModel):
    """A table of a TOML file. Unknown keys are errors, so that a typing slip is never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggestion(key, cls.model_fields)}")
        return data


class Document(Section):
    """A whole file."""

    version: int = 1
    _source: str

    @property
    def source(self) -> str:
        """The file that it came from, or its shipped name."""
        return self._source

    def named(self, source: str) -> Self:
        document = self.model_copy()
        document._source = source
        return document


S = TypeVar("S", bound=Section)


def one_of(*choices: str) -> BeforeValidator:
    """Accepts a choice in any letter case, and suggests the nearest for anything else."""

    def check(value: object) -> str:
        word = str(value).strip().casefold()
        if word not in choices:
            raise ValueError(f"unknown value '{value}'. {suggestion(word, choices)}")
        return word

    return BeforeValidator(check)


def check_version(path: Path, found: object, newest: int) -> None:
    """Refuses a file written by a later release."""
    if str(found).removesuffix(".0") not in {str(version) for version in range(1, newest + 1)}:
        raise BadInput(f"{path}: version: {found!r:.60} is not one that this release reads (up to {newest})")


def read_toml(path: Path, schema: type[S], newest_version: int = 1, may_be_empty: bool = False) -> S:
    """A TOML file, checked against its schema. An empty one is what a failed save leaves, and not all defaults."""
    if not (text := read_text(path)).strip() and not may_be_empty:
        raise BadInput(f"{path}: the file is empty")
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path}: bad TOML: {printable(str(error))}") from None
    check_version(path, data.get("version", 1), newest_version)
    return validated(data, schema, str(path))


def validated(data: object, schema: type[S], source: str) -> S:
    """`data` as a `schema`, or an error that names `source`, the field and the cause."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"]).lstrip(".")
        cause = first["msg"].removeprefix("Value error, ")
        if first["type"] == "too_long" and isinstance(first["input"], Sized):
            cause = f"it has {len(first['input'])} entries, and the limit is {first['ctx']['max_length']}"
        elif first["type"] not in ("value_error", "missing") and not isinstance(first["input"], dict):
            cause += f" (found {first['input']!r:.60})"
        raise BadInput(": ".join(part for part in (source, printable(field), printable(cause)) if part)) from None


def without_passwords(text: str) -> str:
    """`text` with stars for the password of each URL in it."""
    return re.sub(r"""(://[^\s/:@"]*:)(?!\d+/)[^\s"]*@""", r"\1***@", text)


def plausible_metres(value: float, most: float) -> float:
    """`value`, unless it is so large that it was probably written in another unit."""
    if abs(value) > most:
        raise ValueError(
            f"{value:g} m is beyond the limit of {most:g} m. Is it millimetres? Then write {value / 1e3:g}"
        )
    return value


def check_metres(value: float, most: float, prefix: str) -> None:
    """`plausible_metres` outside a schema: its cause follows `prefix` in a `BadInput`."""
    try:
        plausible_metres(value, most)
    except ValueError as error:
        raise BadInput(f"{prefix} {error}") from None
