"""Which markings may not be crossed, and from which side."""

from collections.abc import Mapping

YES = {"yes", "true", "1"}

_SOLID = {"solid", "solid_solid", "broad_solid"}
COMMONROAD_MARKINGS = {
    *_SOLID,
    *("solid_dashed", "dashed_solid", "dashed", "dashed_dashed", "broad_dashed"),
    *("curb", "lowered_curb", "unknown", "no_marking"),
}
_PAINTED = {"line_thin", "line_thick"}


def is_solid(marking: str, from_left: bool) -> bool:
    """A double line names its left half first, as seen along it. The nearer half counts."""
    return marking in _SOLID or marking == ("solid_dashed" if from_left else "dashed_solid")


def way_is_solid(tags: Mapping[str, str], from_left: bool) -> bool:
    """Of a Lanelet2 way, whose `lane_change` tags overrule its paint."""
    if "lane_change" in tags:
        return tags["lane_change"] not in YES
    if "lane_change:left" in tags or "lane_change:right" in tags:
        return tags.get("lane_change:right" if from_left else "lane_change:left") not in YES
    return tags.get("type") in _PAINTED and is_solid(tags.get("subtype", ""), from_left)
