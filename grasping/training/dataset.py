"""Renders random things in Ultralytics' dataset format. The labels are computed from the scene's geometry."""

import colorsys
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import trimesh

from grasping.drivers.sim import scenery, shapes
from grasping.drivers.sim.assets import Assets
from grasping.drivers.sim.camera import noisy_rgb, shoot_through_glass
from grasping.drivers.sim.models import BUILT_IN
from grasping.drivers.sim.person import Rgb, colour, mannequin
from grasping.drivers.sim.physics import Moment, Prop, Stage
from grasping.drivers.sim.scene import Noise
from grasping.geometry.camera import Intrinsics, looking_at
from grasping.geometry.poses import Array, inverse, pose, rpy, shifted, transform
from grasping.robot.kinematics import Kinematics
from grasping.robot.profile import Profile

CLASSES = ("bottle", "cup", "orange", "box", "person")
HELD_OUT_SHARE = 0.04
WIDTH, HEIGHT = 320, 240
VIEWS_A_SCENE = 5
_DRAWN = (400, 300)  # then reduced, as the camera's frames are on their way to the detector
_TABLE = (0.8, 1.6, 0.74)
_LEAST_VISIBLE = 0.22  # the share of its box that a thing must fill to be labelled


@dataclass(frozen=True)
class Thing:
    """`label` is None for clutter. A person has several parts, each of its own colour."""

    label: str | None
    parts: tuple[tuple[trimesh.Trimesh, Rgb], ...]
    picture: Array | None = None
    clear: bool = False


@cache
def _benchmark_sizes(label: str) -> list[Array]:
    return [model.build().surface.extents[1:] for model in BUILT_IN.values() if model.label == label]


def is_held_out(label: str, diameter: float, height: float) -> bool:
    """Whether the size is that of a benchmark object, which the detector must never have seen."""
    return any(np.all(np.abs((diameter, height) / size - 1) < HELD_OUT_SHARE) for size in _benchmark_sizes(label))


def table_thing(rng: np.random.Generator) -> Thing:
    label = str(rng.choice(["bottle", "cup", "orange", "box", ""], p=[0.22, 0.36, 0.14, 0.16, 0.12]))
    mesh = _mesh(label, rng)
    while is_held_out(label, *mesh.extents[1:]):
        mesh = _mesh(label, rng)
    paint = colour(rng)
    if label == "orange" and rng.random() < 0.5:
        paint = colorsys.hsv_to_rgb(rng.uniform(0.05, 0.11), rng.uniform(0.8, 1), rng.uniform(0.8, 1))
    clear = label in ("bottle", "cup") and rng.random() < 0.2
    printed = label != "orange" and not clear and rng.random() < 0.25
    return Thing(label or None, ((mesh, paint),), _print(rng) if printed else None, clear)


def _mesh(label: str, rng: np.random.Generator) -> trimesh.Trimesh:
    u = rng.uniform
    if label == "bottle":
        shape = shapes.bottle(u(0.045, 0.095), u(0.14, 0.3), u(0.5, 0.8), u(0.28, 0.55))
    elif label == "cup":
        diameter = u(0.045, 0.11)
        taper = min(u(0.6, 1.15), 1.0)
        shape = shapes.cup(diameter, diameter * u(0.75, 1.9), taper, diameter * u(0.25, 0.45) * (rng.random() < 0.6))
    elif label == "orange":
        shape = shapes.ball(u(0.05, 0.1), u(0.88, 1.05))
    elif label == "box":
        shape = shapes.block((u(0.03, 0.2), u(0.03, 0.12), u(0.03, 0.26)))
    elif rng.random() < 0.4:
        shape = (
            shapes.frustum(u(0.05, 0.16), u(0.01, 0.05), 1.0)
            if rng.random() < 0.5
            else shapes.frustum(u(0.05, 0.1), u(0.05, 0.16), 0.02)
        )
    else:
        lump = trimesh.convex.convex_hull(rng.normal(size=(10, 3)) * u(0.008, 0.05, 3))
        return lump.apply_translation((0, 0, -lump.bounds[0, 2]))
    return shape.scaled(u(1.3, 2.4) if rng.random() < 0.07 else 1.0).surface


def _print(rng: np.random.Generator) -> Array:
    """Bands and patches, as on packaging."""
    picture = np.full((64, 64, 3), 255, np.uint8)
    for _ in range(rng.integers(1, 6)):
        (x0, x1), (y0, y1) = np.sort(rng.integers(-20, 84, (2, 2)), axis=1).tolist()
        cv2.rectangle(picture, (x0, y0), (x1, y1), [255 * part for part in colour(rng)], -1)
    return picture


def person(rng: np.random.Generator) -> Thing:
    """A mannequin of any build, standing or in mid-stride."""
    return Thing("person", mannequin(rng))


@dataclass(frozen=True)
class Example:
    rgb: Array
    boxes: list[tuple[str, Array]]


def write_dataset(folder: Path, images: int, profile: Profile, seed: int, progress: Callable[[], None]) -> Path:
    """Writes `images` for training and a twentieth as many for validation. Returns the dataset's description."""
    for number, (split, count) in enumerate((("train", images), ("val", validation_size(images)))):
        for kind in ("images", "labels"):
            (folder / kind / split).mkdir(parents=True, exist_ok=True)
        for index, example in zip(range(count), examples(profile, np.random.default_rng([seed, number])), strict=False):
            picture = cv2.imencode(".jpg", example.rgb[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 97])[1]
            (folder / "images" / split / f"{index}.jpg").write_bytes(picture.tobytes())
            rows = [_row(label, box) for label, box in example.boxes]
            (folder / "labels" / split / f"{index}.txt").write_text("".join(rows))
            progress()
    description = {"path": str(folder.resolve()), "train": "images/train", "val": "images/val", "names": CLASSES}
    (folder / "dataset.yaml").write_text(json.dumps(description))
    return folder / "dataset.yaml"


def validation_size(images: int) -> int:
    return max(VIEWS_A_SCENE, images // 20)


def _row(label: str, box: Array) -> str:
    numbers = np.concatenate([(box[:2] + box[2:]) / 2, box[2:] - box[:2]]) / (WIDTH, HEIGHT, WIDTH, HEIGHT)
    return f"{CLASSES.index(label)} " + " ".join(f"{number:.5f}" for number in numbers) + "\n"


def examples(profile: Profile, rng: np.random.Generator) -> Iterator[Example]:
    kinematics = Kinematics(profile)
    while True:
        assets = Assets()
        try:
            yield from _scene(kinematics, assets, rng)
        finally:
            assets.close()


def _scene(kinematics: Kinematics, assets: Assets, rng: np.random.Generator) -> Iterator[Example]:
    placed = _arrange(rng)
    props = {
        "floor": Prop(assets.surface(scenery.floor_mesh()), colour(rng), _surface_picture(assets, rng)),
        "table": Prop(assets.surface(scenery.table_mesh(*_TABLE)), colour(rng), _surface_picture(assets, rng)),
        "robot": Prop(assets.text(kinematics.urdf, ".urdf")),
        **scenery.tag_props(kinematics.profile.markers, assets),
    }
    poses = {"floor": pose(), "table": pose()}
    names = []
    for index, (thing, world_T_thing) in enumerate(placed):
        names.append([f"thing{index}.{part}" for part in range(len(thing.parts))])
        for name, (mesh, paint) in zip(names[-1], thing.parts, strict=True):
            props[name] = Prop(
                assets.surface(mesh), paint, None if thing.picture is None else assets.picture(thing.picture)
            )
            poses[name] = world_T_thing
    clear = [parts[0] for parts, (thing, _) in zip(names, placed, strict=True) if thing.clear]
    stage = _stage(kinematics.profile.sim, props, scenery.light(rng))
    for _ in range(VIEWS_A_SCENE):
        subject, world_T_subject = placed[-1 if rng.random() < 0.25 else rng.integers(len(placed))]
        camera, world_T_camera = _viewpoint(subject, world_T_subject[:3, 3], rng)
        moment = Moment(poses, {})
        if subject.label != "person" and rng.random() < 0.3:
            moment = _with_arm(poses, kinematics, world_T_subject[:3, 3], rng)
        shot = shoot_through_glass(stage, moment, clear, camera.resized(*_DRAWN), world_T_camera, rng, owners=True)
        noise = Noise(pixel=rng.uniform(0, 6), blur_px=rng.uniform(0.2, 0.9))
        rgb = noisy_rgb(shot.rgb, noise, scenery.exposure(rng, spread=2.0), rng)
        assert shot.owners is not None
        boxes = []
        for parts, (thing, world_T_thing) in zip(names, placed, strict=True):
            seen = np.isin(shot.owners, [list(props).index(name) for name in parts]).mean() * WIDTH * HEIGHT
            box = _box(thing, inverse(world_T_camera) @ world_T_thing, camera)
            if thing.label and min(box[2:] - box[:2]) > 5 and seen > _LEAST_VISIBLE * np.prod(box[2:] - box[:2]):
                boxes.append((thing.label, box))
        yield Example(cv2.resize(rgb, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA), boxes)


def _stage(sim: str, props: dict[str, Prop], light: tuple[float, float, float]) -> Stage:
    """MuJoCo's renderer if that is the profile's engine, and else PyBullet's. Only one may be installed."""
    if sim.strip().casefold() == "mujoco":
        from grasping.drivers.sim.mujoco.stage import MujocoStage

        return MujocoStage(props, light)
    from grasping.drivers.sim.bullet.renderers import new_stage

    return new_stage(props, light)


def _surface_picture(assets: Assets, rng: np.random.Generator) -> Path:
    cells = int(rng.choice([3, 12, 90])), int(rng.choice([3, 12, 90]))
    return assets.picture(scenery.mottle(rng, cells, rng.uniform(0, 0.45)))


def _arrange(rng: np.random.Generator) -> list[tuple[Thing, Array]]:
    placed: list[tuple[Thing, Array]] = []
    taken: list[tuple[Array, float]] = []
    for _ in range(rng.integers(5, 26)):
        thing, at = table_thing(rng), np.array([rng.uniform(0.07, 0.6), rng.uniform(-0.4, 0.4)])
        radius = float(np.hypot(*thing.parts[0][0].vertices[:, :2].T).max())
        if all(np.hypot(*(at - other)) > radius + size + 0.02 for other, size in taken):
            taken.append((at, radius))
            placed.append((thing, pose((*at, _TABLE[2]), rpy((0, 0, rng.uniform(0, 7))))))
    if rng.random() < 0.4:
        placed.append(
            (person(rng), pose((rng.uniform(1.1, 2.5), rng.uniform(-1, 1), 0), rpy((0, 0, rng.uniform(0, 7)))))
        )
    return placed


def _viewpoint(subject: Thing, at: Array, rng: np.random.Generator) -> tuple[Intrinsics, Array]:
    bearing = rng.uniform(-1.3, 1.3)
    if subject.label == "person":
        reach, rise, aim = rng.uniform(0.9, 3.5), rng.uniform(0.95, 1.4), rng.uniform(0.7, 1.4)
    else:
        reach, rise, aim = max(0.24, at[0] - 0.1) + 0.5 * rng.random() ** 3, rng.uniform(0.24, 0.45), 0.06
        bearing *= 0.6
    eye = at + np.array([-reach * np.cos(bearing), reach * np.sin(bearing), rise])
    world_T_camera = looking_at(eye, at + (0, 0, aim)) @ pose(rotation=rpy(rng.uniform(-1, 1, 3) * (0.22, 0.4, 0.12)))
    focal = rng.uniform(230, 320)
    return Intrinsics(WIDTH, HEIGHT, focal, focal, (WIDTH - 1) / 2, (HEIGHT - 1) / 2), world_T_camera


def _with_arm(poses: dict[str, Array], kinematics: Kinematics, near: Array, rng: np.random.Generator) -> Moment:
    """The robot in a random posture, moved so that its hand hovers by a thing."""
    profile = kinematics.profile
    q = np.zeros(len(profile.joints))
    q[kinematics.arm] = np.array(profile.poses["rest"]) + rng.uniform(-1, 1, len(profile.arm.joints))
    closure = rng.random()
    world_T_tool = kinematics.set(q).pose()
    offset = near + rng.uniform((-0.12, -0.15, 0.05), (0.12, 0.15, 0.16)) - world_T_tool[:3, 3]
    world_T_wrist = shifted(kinematics.pose(profile.markers.link), offset)
    tags = {f"tag{tag.id}": world_T_wrist @ tag.matrix for tag in profile.markers.tags}
    joints = dict(zip(profile.joints, q, strict=True)) | dict.fromkeys(
        profile.gripper.joints, profile.gripper.position(closure)
    )
    return Moment(poses | tags | {"robot": pose(offset)}, {"robot": joints})


def _box(thing: Thing, camera_T_thing: Array, camera: Intrinsics) -> Array:
    """The box of the whole thing, hidden parts too, cut to the image. Its unit is pixel edges."""
    points = transform(camera_T_thing, np.vstack([mesh.vertices for mesh, _ in thing.parts]))
    if points[:, 2].min() < 0.05:
        return np.zeros(4)
    hull = cv2.convexHull((camera.project(points) + 0.5).astype(np.float32))
    image = np.array([[0, 0], [WIDTH, 0], [WIDTH, HEIGHT], [0, HEIGHT]], np.float32)
    area, inside = cv2.intersectConvexConvex(hull, image)
    if inside is None or area < 0.2 * cv2.contourArea(hull):
        return np.zeros(4)
    inside = np.clip(inside.reshape(-1, 2), 0, (WIDTH, HEIGHT))
    return np.concatenate([inside.min(axis=0), inside.max(axis=0)])
