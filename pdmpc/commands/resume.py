"""Let a fleet drive on after a pause or an emergency stop."""

from functools import partial

from pdmpc.commands import remote
from pdmpc_core.ros import topics

add_arguments = remote.add_arguments
execute = partial(remote.call, topics.RESUME)
