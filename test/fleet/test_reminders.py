"""The plant repeats an observation where a proposal was lost, and only there."""

from collections import Counter

import pytest
from driving import CONVOY, Fleet

from pdmpc_core.messages import Observation, Proposal


def watched(fleet, lost=None):
    """Counts the observations by vehicle. Of vehicle 2's `lost` kind, no first copy arrives."""
    fleet.drive(0.4)
    deliver, asked, seen = fleet.deliver, Counter(), set()

    def filtered(address, message):
        asked[address] += isinstance(message, Observation)
        first = type(message) is lost and message.round not in seen
        if first and (message.plan if lost is Proposal else message).vehicle == 2:
            return seen.add(message.round)
        return deliver(address, message)

    fleet.deliver = filtered
    return asked


@pytest.mark.parametrize("lost", [Observation, Proposal])
def test_a_vehicle_drives_on_though_the_first_copy_is_lost_in_every_round(lost):
    fleet = Fleet(fleet=CONVOY, message_delay=0.001)
    asked = watched(fleet, lost)
    assert fleet.drive(4)[2] > 2 and len(fleet.events("plan_missing")) == 1
    assert asked[2] > 1.8 * asked[1] and asked[1] == asked[3] <= 21


def test_nothing_is_repeated_where_proposals_are_only_late():
    fleet = Fleet(fleet=CONVOY, message_delay=0.1)
    fleet.drive(3)
    asked, first = watched(fleet), fleet.nodes[2].round.observation.round
    fleet.drive(6)
    assert fleet.events("late_message")
    assert asked[2] <= 1.2 * (fleet.nodes[2].round.observation.round - first)
