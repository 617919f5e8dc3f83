"""ROS's standard messages as named tuples, which `wire` encodes without ROS.

Their layout is the same from Humble on. A field's ROS type is its annotation's second part, or else
that of its Python type.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from pdmpc_core.geometry import Array

FRAME = "map"

Int32 = Annotated[int, "int32"]
Float32 = Annotated[float, "float32"]
Bytes = Annotated[bytes, "uint8[]"]
_NOTHING = np.empty(0)


class Time(NamedTuple):
    sec: Int32 = 0
    nanosec: Annotated[int, "uint32"] = 0


class Duration(NamedTuple):
    sec: Int32 = 0
    nanosec: Annotated[int, "uint32"] = 0


class Clock(NamedTuple):
    clock: Time


class Header(NamedTuple):
    stamp: Time = Time()
    frame_id: str = ""


class ColorRGBA(NamedTuple):
    r: Float32
    g: Float32
    b: Float32
    a: Float32


class Point(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0


class Vector3(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0


class Quaternion(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    w: float = 1.0


class Pose(NamedTuple):
    position: Point = Point()
    orientation: Quaternion = Quaternion()


class PoseStamped(NamedTuple):
    header: Header
    pose: Pose


class Path(NamedTuple):
    header: Header
    poses: Sequence[PoseStamped]


class Transform(NamedTuple):
    translation: Vector3
    rotation: Quaternion


class TransformStamped(NamedTuple):
    header: Header
    child_frame_id: str
    transform: Transform


class TFMessage(NamedTuple):
    transforms: Sequence[TransformStamped]


class CompressedImage(NamedTuple):
    header: Header = Header()
    format: str = ""
    data: Bytes = b""


class UVCoordinate(NamedTuple):
    u: Float32
    v: Float32


class MeshFile(NamedTuple):
    filename: str = ""
    data: Bytes = b""


class Marker(NamedTuple):
    header: Header
    ns: str = ""
    id: Int32 = 0
    type: Int32 = 0
    action: Int32 = 0
    pose: Pose = Pose()
    scale: Vector3 = Vector3(1.0, 1.0, 1.0)
    color: ColorRGBA = ColorRGBA(1.0, 1.0, 1.0, 1.0)
    lifetime: Duration = Duration()
    frame_locked: bool = False
    points: Annotated[Array, "geometry_msgs/Point[]"] = _NOTHING  # a row for each
    colors: Annotated[Array, "std_msgs/ColorRGBA[]"] = _NOTHING
    texture_resource: str = ""
    texture: CompressedImage = CompressedImage()
    uv_coordinates: Sequence[UVCoordinate] = ()
    text: str = ""
    mesh_resource: str = ""
    mesh_file: MeshFile = MeshFile()
    mesh_use_embedded_materials: bool = False


class MarkerArray(NamedTuple):
    markers: Sequence[Marker]


class KeyValue(NamedTuple):
    key: str
    value: str


class DiagnosticStatus(NamedTuple):
    level: Annotated[int, "byte"]
    name: str
    message: str
    hardware_id: str
    values: Sequence[KeyValue]


class DiagnosticArray(NamedTuple):
    header: Header
    status: Sequence[DiagnosticStatus]


PACKAGES: dict[str, tuple[type, ...]] = {
    "builtin_interfaces": (Time, Duration),
    "diagnostic_msgs": (KeyValue, DiagnosticStatus, DiagnosticArray),
    "geometry_msgs": (Point, Vector3, Quaternion, Pose, PoseStamped, Transform, TransformStamped),
    "nav_msgs": (Path,),
    "rosgraph_msgs": (Clock,),
    "sensor_msgs": (CompressedImage,),
    "std_msgs": (Header, ColorRGBA),
    "tf2_msgs": (TFMessage,),
    "visualization_msgs": (UVCoordinate, MeshFile, Marker, MarkerArray),
}
CONSTANTS: dict[type, tuple[str, ...]] = {
    DiagnosticStatus: ("byte OK=0", "byte WARN=1", "byte ERROR=2", "byte STALE=3")
}


def stamp(seconds: float) -> Time:
    return Time(*divmod(round(seconds * 1e9), 10**9))


def header(seconds: float) -> Header:
    return Header(stamp(seconds), FRAME)


def heading(yaw: float) -> Quaternion:
    return Quaternion(0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def pose_stamped(seconds: float, x: float, y: float, yaw: float) -> PoseStamped:
    return PoseStamped(header(seconds), Pose(Point(x, y, 0.0), heading(yaw)))


def path(start: float, step_time: float, poses: Iterable[Sequence[float]]) -> Path:
    stamped = [pose_stamped(start + step * step_time, *pose) for step, pose in enumerate(poses)]
    return Path(stamped[0].header, stamped)
