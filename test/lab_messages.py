"""Builds a package with the documented layout of the lab's `cpm_lab_lab_msgs`.

It is for tests and rehearsals only. As a script, it leaves a `setup.sh` in the given folder.
"""

import fcntl
import hashlib
import os
import shlex
import sys
from pathlib import Path

from buildtools.interfaces import SITE_PACKAGES, build_interfaces

TIME, HEADER = "builtin_interfaces/Time", "std_msgs/Header"
POSE, TWIST, ACCEL = (f"geometry_msgs/{name}" for name in ("Pose", "Twist", "Accel"))

MESSAGES = {
    "VehicleStateList": f"{TIME} stamp; VehicleState[] state_list",
    "VehicleState": f"uint8 vehicle_id; {HEADER} header; {TIME} valid_after_stamp; {POSE} pose;"
    f"{TWIST} twist; {ACCEL} accel; {TIME} ips_update_age; float64 odometer_distance;"
    "float64 battery_voltage; float64 motor_current; float64 motor_throttle;"
    "float64 steering_servo",
    "VehicleCommand": "uint8 INVALID=0; uint8 DIRECT=1; uint8 PATH_TRACKING=2;"
    "uint8 SPEED_CURVATURE=3; uint8 TRAJECTORY=4;"
    f"uint8 vehicle_id; int32 type; {HEADER} header; {TIME} valid_after_stamp;"
    "float32 motor_throttle; float32 steering_servo; float32 speed; float32 curvature;"
    "PathPoint[] path",
    "PathPoint": f"{TIME} time; {POSE} pose; float64 distance; float64 speed",
    "SystemTrigger": "uint8 START=0; uint8 STOP=1; uint8 READY=2; uint8 MAP_REQUEST=10;"
    "uint8 READY_REQUEST=20; uint8 LED_REQUEST=30;"
    f"{TIME} stamp; uint8 type; string source_id; string target_id",
}
DEPENDENCIES = "builtin_interfaces", "std_msgs", "geometry_msgs"

FILES = {
    f"msg/{name}.msg": text.replace("; ", ";").replace(";", "\n") for name, text in MESSAGES.items()
}
FILES["CMakeLists.txt"] = f"""
cmake_minimum_required(VERSION 3.16)
project(cpm_lab_lab_msgs)
foreach(package ament_cmake rosidl_default_generators {" ".join(DEPENDENCIES)})
  find_package(${{package}} REQUIRED)
endforeach()
# Only Python uses them, and most of the time would go into optimizing C++.
set(CMAKE_BUILD_TYPE None)
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces
  EXCLUDE REGEX "^rosidl_typesupport_(introspection_)?cpp:")
rosidl_generate_interfaces(cpm_lab_lab_msgs {" ".join(FILES)} DEPENDENCIES {" ".join(DEPENDENCIES)})
ament_package()
"""
FILES["package.xml"] = """<package format="3">
  <name>cpm_lab_lab_msgs</name>
  <version>0.0.0</version>
  <description>A stand-in for tests.</description>
  <maintainer email="pdmpc@example.org">The pdmpc developers</maintainer>
  <license>MIT</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>"""


def built(cache):
    """Build the package below `cache` unless it is there. Returns its folders by search path."""
    key = hashlib.sha256(repr((FILES, sys.prefix, sys.version)).encode()).hexdigest()[:12]
    source, prefix = cache / key / "cpm_lab_lab_msgs", cache / key / "install"
    (source / "msg").mkdir(parents=True, exist_ok=True)
    with (cache / key / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (prefix / "complete").exists():
            for name, text in FILES.items():
                (source / name).write_text(text)
            build_interfaces(source, prefix, cache / key / "build")
            (prefix / "complete").touch()
    return {"PYTHONPATH": prefix / SITE_PACKAGES, "LD_LIBRARY_PATH": prefix / "lib"}


def lab_messages_environment(cache):
    return {
        name: os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))
        for name, folder in built(cache).items()
    }


if __name__ == "__main__":
    cache = Path(sys.argv[1]).resolve()
    lines = [
        f"export {name}={shlex.quote(str(folder))}${{{name}:+:${name}}}\n"
        for name, folder in built(cache).items()
    ]
    (cache / "setup.sh").write_text("".join(lines))
