"""`grasping propose`: ranked grasps for one RGB-D photo."""

from typing import Annotated, Any

import typer

from grasping.cli.options import (
    Box,
    CameraFile,
    Depth,
    DepthScale,
    DepthTopic,
    Draw,
    FrameIndex,
    Json,
    Objects,
    PhotoDetector,
    Plugins,
    Rectified,
    Registered,
    Rgb,
    Robot,
    Segmenter,
    Topic,
    answer,
    check_picture_path,
    numbers,
)
from grasping.errors import Reason, TaskFailed

_MOST_TOLD = 10


def propose(
    rgb: Rgb,
    depth: Depth = None,
    camera: CameraFile = None,
    robot: Robot = "mbot",
    label: Annotated[str, typer.Option("--object", metavar="LABEL", help="Only for these.")] = "anything",
    detector: PhotoDetector = None,
    box: Box = None,
    most: Annotated[int, typer.Option(min=1, metavar="N", help="How many grasps to give for each object.")] = 10,
    depth_scale: DepthScale = None,
    draw: Draw = None,
    as_json: Json = False,
    topic: Topic = None,
    depth_topic: DepthTopic = None,
    frame: FrameIndex = None,
    segmenter: Segmenter = None,
    plugins: Plugins = None,
    rectified: Rectified = False,
    registered: Registered = False,
    library: Objects = None,
) -> None:
    """Rank grasps for a robot's hand, in the camera's frame. The arm's reach is not checked."""
    corners = numbers("--box", box, "X0,Y0,X1,Y1")
    check_picture_path(draw)
    from grasping.cli.drawing import draw_ranked, tinted
    from grasping.cli.photo import DepthFlags, Study, vector
    from grasping.cli.sources import Source
    from grasping.geometry.poses import inverse
    from grasping.perception.camera.image_file import write_rgb
    from grasping.planning.grasps.photo import ranked_grasps

    flags, source = DepthFlags(depth, depth_topic, depth_scale, registered), Source(rgb, camera, topic, rectified)
    study = Study(robot, segmenter, plugins)
    photo = study.look(source, frame, flags, label, detector, corners, library)
    ranked = ranked_grasps(photo, study.hand, study.profile.ranker, most)
    best = dict(reversed(ranked))
    objects = [study.described(found, best.get(index)) for index, found in enumerate(photo.objects)]
    camera_T_world = inverse(photo.view.world_T_camera)
    grasps: list[dict[str, Any]] = [
        {
            "pose": camera_T_world @ grasp.world_T_tool,
            "width": round(grasp.width, 4),
            "score": round((grasp.quality + 1) / 2, 4),
            "object": index,
        }
        for index, grasp in ranked
    ]
    if draw:
        image = tinted(photo.view.frame.rgb, photo.objects)
        draw_ranked(image, photo.view, sorted(best.values(), key=lambda grasp: -grasp.quality))
        write_rgb(draw, image)
    failure = study.failure or (None if grasps else TaskFailed(Reason.NO_PATH, "The hand fits around nothing in view"))
    reason = failure and failure.reason
    lines = [
        f"{each['score']:.2f}: object {each['object']} at {vector(each['pose'][:3, 3])}, "
        f"along {vector(each['pose'][:3, 2])}, {1e3 * each['width']:.0f} mm across"
        for each in grasps[:_MOST_TOLD]
    ]
    document = {"ok": not failure, "reason": reason, "table": study.table, "objects": objects, "grasps": grasps}
    answer(as_json, document, f"{len(grasps)} grasps, on {len(best)} of {len(objects)} objects", *lines)
    if failure:
        typer.echo(f"grasping: {reason}: {failure}", err=True)
        raise typer.Exit(1)
