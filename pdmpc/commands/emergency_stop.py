"""Make every vehicle of a running fleet brake, and stay until `pdmpc resume`."""

from functools import partial

from pdmpc.commands import remote
from pdmpc_core.ros import topics

add_arguments = remote.add_arguments
execute = partial(remote.call, topics.EMERGENCY_STOP)
