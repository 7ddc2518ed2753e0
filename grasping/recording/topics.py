"""What a recording holds. docs/recordings.md describes each topic."""

VERSION = 1
METADATA = "grasping"
MAGIC = b"\x89MCAP0\r\n"

REQUEST, TREE, RESULT, ERROR = "/request", "/tree", "/result", "/servo/error"
IMAGE, DEPTH, CALIBRATION = "/camera/image", "/camera/depth", "/camera/calibration"
OVERLAY, DETECTIONS = "/camera/overlay", "/camera/detections"
JOINTS, COMMANDS = "/joints", "/commands"
HAND, TARGET, GOAL, TRANSFORMS = "/hand", "/target", "/goal", "/tf"
LOG, SIM_SCENE, SIM_TRANSFORMS = "/log", "/sim/scene", "/sim/tf"

WORLD, CAMERA = "world", "camera"

# The topics for which Foxglove has no schema are JSON: a schema's name, and its fields' types.
JSON_SCHEMAS = {
    REQUEST: (
        "grasping.Request",
        {"robot": "string", "tree": "string", "seed": "integer", "simulated": "boolean", "asked": "object"},
    ),
    TREE: (
        "grasping.NodeChange",
        {"node": "integer", "status": "string", "feedback": "string", "ports": "object", "failure": "object"},
    ),
    RESULT: (
        "grasping.Result",
        {"ok": "boolean", "reason": "string", "message": "string", "attempts": "integer", "referee": "object"},
    ),
    ERROR: ("grasping.ServoError", {"distance_m": "number", "angle_rad": "number"}),
}
