"""Let a fleet drive on after a pause or an emergency stop."""

from functools import partial

from pdmpc.nodes import remote
from pdmpc_core.ros import topics

add_arguments = remote.add_arguments
execute = partial(remote.call, topics.RESUME)
