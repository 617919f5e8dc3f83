"""What follows `--ros-args`. The namespace and parameters become settings; the rest goes on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pdmpc_core.errors import InputError
from pdmpc_core.settings.document import Node, parse_yaml
from pdmpc_core.settings.parameters import EVERY_NODE, Assignment, read_parameters
from pdmpc_core.text import quoted

_REMAP, _PARAMETER, _FILE = ("-r", "--remap"), ("-p", "--param"), ("--params-file",)


@dataclass
class RosArguments:
    namespace: str = ""
    name: str = ""
    parameters: list[Assignment] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)  # of parameters
    others: list[str] = field(default_factory=list)  # remappings, the enclave, the log level


def parse_ros_arguments(words: Sequence[str]) -> RosArguments:
    found, rest = RosArguments(), iter(words)
    for flag in rest:
        if flag not in (*_REMAP, *_PARAMETER, *_FILE):
            found.others.append(flag)
            continue
        word = next(rest, "")
        if flag in _FILE and word:
            found.files.append(Path(word))
            found.parameters += read_parameters(Path(word))
            continue
        target, sign, value = word.partition(":=")
        if not (sign and target):
            form = "a file" if flag in _FILE else "NAME:=VALUE"
            raise InputError(f"{flag} needs {form}, not {quoted(word)}")
        nodes, _, name = target.rpartition(":")
        if flag in _PARAMETER:
            found.parameters.append(Assignment(nodes or EVERY_NODE, name, _value(flag, value)))
        elif name == "__ns":
            found.namespace = found.namespace or value  # ROS takes the first rule that matches
        elif target in ("__node", "__name"):
            found.name = found.name or value
        else:
            found.others += flag, word
    return found


def _value(flag: str, text: str) -> Node:
    """As YAML where it is quoted. Otherwise the setting's type says what it means."""
    value = parse_yaml(text, flag).value if text.startswith(("'", '"')) else text
    return Node(value, "--ros-args")
