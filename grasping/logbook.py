"""One robot's recording, over all its requests."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import tomli_w
from py_trees.behaviour import Behaviour

from grasping.behaviours.context import Context
from grasping.behaviours.ports import in_words
from grasping.behaviours.recorder import Recorder
from grasping.behaviours.treefile import TreeFile
from grasping.drivers.sim.driver import Simulator
from grasping.errors import GraspingError, Reason
from grasping.files import read_text
from grasping.recording.tape import Tape, check_writable
from grasping.tasks.file import Task

# While the tree reads no frames. A simulated frame has to be drawn, and a real one is there anyway.
_IDLE_SIMULATED_S, _IDLE_REAL_S = 1.5, 0.25


class Logbook:
    """The file is opened by the first request that is sound, so bad input never costs an earlier recording."""

    def __init__(self, path: Path, context: Context, seed: int) -> None:
        check_writable(path)
        self._path, self._context, self._seed = path, context, seed
        self._simulator = context.driver if isinstance(context.driver, Simulator) else None
        self._tape: Tape | None = None

    @contextmanager
    def request(self, tree: TreeFile, root: Behaviour, asked: Mapping[str, object]) -> Iterator[None]:
        """Notes what is asked, and an error or interruption that ends it."""
        if self._tape is None:
            self._tape = Tape(self._path, self._sources(tree))
            self._recorder = Recorder(self._tape, self._context, _IDLE_SIMULATED_S if self._simulator else _IDLE_REAL_S)
        about = {"robot": self._context.profile.name, "tree": tree.root.file.stem, "seed": self._seed}
        asked = {key: in_words(value) if isinstance(value, Task) else value for key, value in asked.items()}
        self._recorder.begin(tree, root, about | {"simulated": self._simulator is not None, "asked": asked})
        try:
            yield
        except BaseException as error:
            named = error.reason if isinstance(error, GraspingError) else "crashed"
            reason = named if isinstance(error, Exception) else Reason.INTERRUPTED
            self._recorder.end({"ok": False, "reason": str(reason), "message": str(error) or "Interrupted."})
            raise

    def visit(self, node: Behaviour) -> None:
        self._recorder.visit(node)

    def sample(self) -> None:
        if self._simulator and self._tape:
            self._simulator.record(self._tape)
        self._recorder.sample()

    def end(self, result: Mapping[str, object]) -> None:
        self._context.senses.update()
        self.sample()
        self._recorder.end(result)

    def close(self) -> None:
        if self._tape:
            self._tape.close()

    def _sources(self, tree: TreeFile) -> dict[str, str]:
        profile = self._context.profile
        settings = profile.model_dump(mode="json", exclude_none=True) | {"urdf": profile.urdf.name}
        files = sorted({profile.urdf, *(node.file for node in tree.root.walk())})
        sources = {"profile.toml": tomli_w.dumps(settings)} | {file.name: read_text(file) for file in files}
        if self._simulator:
            sources["scene.toml"] = tomli_w.dumps(self._simulator.scene.model_dump(mode="json", exclude_none=True))
        return sources
