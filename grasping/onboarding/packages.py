"""Finds ROS packages, and the meshes that a URDF names in them, with no ROS installed."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import unquote

from grasping.errors import BadInput
from grasping.files import read_xml

_SEARCHED = ("*/package.xml", "*/*/package.xml")


class Packages:
    """They are looked for among those `given`, around the description, and on ROS's search paths."""

    def __init__(self, description: Path, given: Mapping[str, Path]) -> None:
        self._folder, self._found = description.resolve().parent, {name: at.resolve() for name, at in given.items()}
        self._near = [self._folder, *list(self._folder.parents)[:3]]
        self.home = next((at for at in self._near if (at / "package.xml").is_file()), self._folder)

    @property
    def folders(self) -> list[Path]:
        """All that a description may read from."""
        return [self.home, *self._found.values()]

    def find(self, name: str) -> Path | None:
        if name not in self._found and (folder := next((at for at in self._candidates(name) if _is(at, name)), None)):
            self._found[name] = folder.resolve()
        return self._found.get(name)

    def mesh(self, address: str) -> Path | None:
        """Descriptions that were copied out of their package often keep its name, or have a folder in its place."""
        scheme, _, rest = unquote(address.strip()).replace("\\", "/").rpartition("://")
        if scheme not in ("package", "model"):
            return next(filter(Path.is_file, (at / rest for at in self._near[:2])), None)
        name, _, inner = rest.partition("/")
        places = [package / inner for package in filter(None, [self.find(name)])]
        return next(filter(Path.is_file, places + [at / part for at in self._near for part in (rest, inner)]), None)

    def _candidates(self, name: str) -> Iterator[Path]:
        if "/" in name or name.startswith("."):
            return
        roots = [Path(at) for at in os.environ.get("ROS_PACKAGE_PATH", "").split(os.pathsep) if at]
        roots += [Path(at, "share") for at in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if at]
        yield from (at for root in self._near + roots for at in (root, root / name))
        for root in [self.home.parent, *roots]:
            yield from (manifest.parent for pattern in _SEARCHED for manifest in sorted(root.glob(pattern)))


def _is(folder: Path, name: str) -> bool:
    """A clone's folder may be named otherwise than its package."""
    if not os.path.isfile(folder / "package.xml"):
        return folder.name == name and any(os.path.isdir(folder / part) for part in ("urdf", "meshes", "robots"))
    try:
        return (read_xml(folder / "package.xml").findtext("name") or "").strip() == name
    except BadInput:
        return False
