"""`grasping locate`: objects in one RGB-D photo."""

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
    Object,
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


def locate(
    label: Object,
    rgb: Rgb,
    depth: Depth = None,
    camera: CameraFile = None,
    detector: PhotoDetector = None,
    box: Box = None,
    depth_scale: DepthScale = None,
    robot: Robot = "mbot",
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
    """Find the table and the objects on it, in the camera's frame."""
    corners = numbers("--box", box, "X0,Y0,X1,Y1")
    check_picture_path(draw)
    from grasping.cli.drawing import draw_approach, draw_object, tinted
    from grasping.cli.photo import DepthFlags, Study, in_words, vector
    from grasping.cli.sources import Source
    from grasping.perception.camera.image_file import write_rgb
    from grasping.planning.grasps.fit import free_approach

    flags, source = DepthFlags(depth, depth_topic, depth_scale, registered), Source(rgb, camera, topic, rectified)
    study = Study(robot, segmenter, plugins)
    photo = study.look(source, frame, flags, label, detector, corners, library)
    grasps = [free_approach(found.shape, study.hand, photo.scene.obstacles, photo.view.eye) for found in photo.objects]
    objects = [study.described(found, grasp) for found, grasp in zip(photo.objects, grasps, strict=True)]
    if draw:
        image = tinted(photo.view.frame.rgb, photo.objects)
        for found, grasp in zip(photo.objects, grasps, strict=True):
            draw_object(image, found)
            if grasp:
                draw_approach(image, photo.view, grasp)
        write_rgb(draw, image)
    failure = study.failure
    table = f"table: normal {vector(photo.plane.normal)}, {photo.plane.offset:.3f} m below the camera"
    document = {"ok": not failure, "reason": failure and failure.reason, "table": study.table, "objects": objects}
    answer(as_json, document | ({"message": str(failure)} if failure else {}), table, *map(in_words, objects))
    if failure:
        typer.echo(f"grasping: {failure.reason}: {failure}", err=True)
        raise typer.Exit(1)
