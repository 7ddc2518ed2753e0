"""The things that were taught by showing: a folder for each, with its photos, their masks and an `object.toml`."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import cv2
import numpy as np
import tomli_w
from pydantic import AfterValidator, Field

from grasping.errors import BadInput, suggestion, warn
from grasping.files import Document, Section, printable, read_toml, write_atomically
from grasping.geometry.poses import Array
from grasping.perception.camera.image_file import read_rgb
from grasping.perception.detection.base import ANYTHING

MOST_PHOTOS, MOST_OBJECTS = 5, 500
_LONGEST_NAME, _LONGEST_SIDE = 60, 1920
_RESERVED = (ANYTHING, "table", "shelf")
_FILE = "object.toml"


def _checked_name(text: str) -> str:
    """Case and spacing make no difference to a name."""
    name = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    if not (
        any(map(str.isalnum, name)) and re.sub("[\u200c\u200d]", "", name).isprintable() and len(name) <= _LONGEST_NAME
    ):
        raise ValueError(f"a name has up to {_LONGEST_NAME} printable characters, with a letter or a digit among them")
    if name in _RESERVED:
        raise ValueError(f"'{name}' has a meaning already. Choose another name")
    return name


def _beside(file: str) -> str:
    if re.search(r"[/\\:\0]", file) or not file.strip("."):
        raise ValueError("it must name a file in the same folder")
    return file


class _Photo(Section):
    image: Annotated[str, AfterValidator(_beside)]
    mask: Annotated[str, AfterValidator(_beside)]


class _Object(Document):
    name: Annotated[str, AfterValidator(_checked_name)]
    photos: tuple[_Photo, ...] = Field(min_length=1, max_length=MOST_PHOTOS)


@dataclass(frozen=True)
class Taught:
    """`photos` are pairs of files: an image, and a mask that is white on the thing."""

    name: str
    folder: Path
    photos: tuple[tuple[Path, Path], ...]


def read_photo(image: Path, mask: Path) -> tuple[Array, Array]:
    rgb, marked = read_rgb(image), read_rgb(mask)[..., 0] > 127
    if marked.shape != rgb.shape[:2] or not marked.any():
        raise BadInput(f"{mask}: a mask has its photo's size, and is white on the thing")
    return rgb, marked


class Library:
    """With no `folder`, it is the user's own. Nothing is written until a thing is added."""

    def __init__(self, folder: str | Path | None = None) -> None:
        data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
        self.folder = Path(folder or os.environ.get("GRASPING_OBJECTS") or data / "grasping" / "objects").expanduser()
        if self.folder.exists() and not self.folder.is_dir():
            raise BadInput(f"{self.folder}: the library of taught objects is a folder, and this is a file")
        self._warned: set[str] = set()

    def objects(self, strictly: bool = False) -> dict[str, Taught]:
        """By name. One that cannot be read is left out with a warning, unless it is read `strictly`."""
        found: dict[str, Taught] = {}
        for file in sorted(self.folder.glob(f"*/{_FILE}")):
            try:
                stored = read_toml(file, _Object)
                if stored.name in found:
                    raise BadInput(f"{file}: name: {found[stored.name].folder} has '{stored.name}' too")
            except BadInput as error:
                if strictly:
                    raise
                if str(error) not in self._warned:
                    self._warned.add(str(error))
                    warn(f"a taught object is left out: {error}")
                continue
            photos = tuple((file.parent / each.image, file.parent / each.mask) for each in stored.photos)
            found[stored.name] = Taught(stored.name, file.parent, photos)
        return dict(sorted(found.items()))

    def add(self, name: str, photos: Sequence[tuple[Array, Array]]) -> Taught:
        """Adds images with their masks to the thing of that name, which may be new."""
        name, files = self.named(name), dict[str, bytes]()
        for rgb, mask in photos:
            image, marked = _encoded(rgb[..., ::-1]), _encoded(255 * mask.astype(np.uint8))
            stem = hashlib.sha256(image + marked).hexdigest()[:12]
            files |= {f"{stem}.png": image, f"{stem}-mask.png": marked}
        self.folder.mkdir(parents=True, exist_ok=True)
        with self._lock():
            known = self.objects()
            folder = known[name].folder if name in known else self.folder / _folder_name(name)
            if name not in known and (folder / _FILE).exists():
                other = read_toml(folder / _FILE, _Object).name
                raise BadInput(f"{folder / _FILE}: name: it is now '{other}'. Rename that folder, and try again")
            old = [(image.name, mask.name) for image, mask in known[name].photos] if name in known else []
            pairs = dict([*old, *zip(list(files)[::2], list(files)[1::2], strict=True)])
            if len(pairs) > MOST_PHOTOS:
                raise BadInput(f"'{name}' would have {len(pairs)} photos, and {MOST_PHOTOS} is the most")
            if len(known.keys() | {name}) > MOST_OBJECTS:
                raise BadInput(f"{self.folder}: it has {MOST_OBJECTS} objects, which is the most. Remove one first")
            folder.mkdir(exist_ok=True)
            for file, data in files.items():
                write_atomically(folder / file, data)
            listed = [{"image": image, "mask": mask} for image, mask in pairs.items()]
            write_atomically(folder / _FILE, tomli_w.dumps({"version": 1, "name": name, "photos": listed}).encode())
        return Taught(name, folder, tuple((folder / image, folder / mask) for image, mask in pairs.items()))

    def remove(self, name: str) -> Taught:
        """Deletes its own files, and no others that a person has put beside them."""
        if (name := self.named(name)) not in (known := self.objects()):
            raise BadInput(f"{self.folder}: no object is called '{name}'. {suggestion(name, known)}")
        with self._lock():
            taught = self.objects().get(name, known[name])
            for file in (taught.folder / _FILE, *(file for pair in taught.photos for file in pair)):
                file.unlink(missing_ok=True)
            with suppress(OSError):
                taught.folder.rmdir()
        return taught

    @staticmethod
    def named(text: str) -> str:
        try:
            return _checked_name(text)
        except ValueError as error:
            raise BadInput(f"name: {error} (found '{printable(text)[:80]}')") from None

    def _lock(self) -> Any:
        from filelock import FileLock

        return FileLock(self.folder / ".lock")


def _folder_name(name: str) -> str:
    """Safe on any file system, whatever the name holds."""
    letters = re.sub("[^a-z0-9]+", "-", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
    return f"{letters.strip('-')[:30] or 'object'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _encoded(image: Array) -> bytes:
    if (scale := _LONGEST_SIDE / max(image.shape)) < 1:
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return bytes(cv2.imencode(".png", image)[1])
