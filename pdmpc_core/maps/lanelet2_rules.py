"""The regulatory elements of a Lanelet2 map that make vehicles stop or give way."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pdmpc_core.geometry import Array
from pdmpc_core.maps.signs import LANELET2_SIGNS
from pdmpc_core.maps.stop_lines import Rule, across
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.rules import Sign

SUBTYPES = {"traffic_light", "traffic_sign", "right_of_way", "all_way_stop"}


class Regulation(NamedTuple):
    id: int
    subtype: str
    codes: Sequence[str]  # of the signs that it refers to
    drawn: Sequence[Array]  # its `ref_line`s
    lanelets: Sequence[int]  # that it binds

    @property
    def sign(self) -> Sign:
        """One that lists both signs does not say which lanelet has which, so it asks the less."""
        shown = {LANELET2_SIGNS[code] for code in self.codes if code in LANELET2_SIGNS}
        if self.subtype == "all_way_stop" or shown == {"stop"}:
            return "stop"
        return "give-way" if shown or self.subtype == "right_of_way" else ""


def rules_of(
    regulations: Sequence[Regulation], lanelets: Mapping[int, Lanelet], inner: set[int]
) -> Iterator[Rule]:
    """The `inner` lanelets lie within a junction, so vehicles wait before them."""
    bound = defaultdict[int, list[Regulation]](list)
    for regulation in regulations:
        for number in lanelets.keys() & regulation.lanelets:
            bound[number].append(regulation)
    for number, own in sorted(bound.items()):
        usual = [across(lanelets[number], 0)] if number in inner else []
        lights = [regulation for regulation in own if regulation.subtype == "traffic_light"]
        yield from (Rule(number, light.drawn or usual, light.id) for light in lights)
        for regulation in own:
            if sign := regulation.sign:  # beside a light, it holds only while that is off
                for place in lights or [regulation]:
                    yield Rule(number, place.drawn or usual, sign=sign)
