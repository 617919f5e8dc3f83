"""Bring a running fleet to rest: every vehicle drives to the end of its current plan."""

from functools import partial

from pdmpc.commands import remote
from pdmpc_core.ros import topics

add_arguments = remote.add_arguments
execute = partial(remote.call, topics.PAUSE)
