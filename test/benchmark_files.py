"""Writes CommonRoad obstacles and planning problems, complete enough for commonroad-io."""

from map_files import point, straight

from pdmpc_core.maps import load_map
from pdmpc_core.settings import Settings


def tag(name, content):
    return f"<{name}>{content}</{name}>"


def quantities(**values):
    """A pair is an interval."""
    return "".join(
        tag(name, tag("intervalStart", v[0]) + tag("intervalEnd", v[1]))
        if isinstance(v, tuple)
        else tag(name, tag("exact", v))
        for name, v in values.items()
    )


def centre(place):
    return tag("center", tag("x", place[0]) + tag("y", place[1])) if place else ""


def rectangle(length=4, width=2, at=None, more=""):
    return tag("rectangle", tag("length", length) + tag("width", width) + centre(at) + more)


def circle(radius, at=None):
    return tag("circle", tag("radius", radius) + centre(at))


def polygon(*corners):
    return tag("polygon", "".join(point(*corner) for corner in corners))


def state(place, time=0, name="state", **more):
    position = tag("position", point(*place) if isinstance(place, tuple) else place)
    values = {"orientation": 0, "velocity": 0} | more
    return tag(name, position + quantities(time=time, **values))


def first(place, time=0, **more):
    return state(place, time, "initialState", **more)


def obstacle(number, shape, *parts, kind="dynamic"):
    content = tag("type", "unknown") + (shape and tag("shape", shape)) + "".join(parts)
    return f'<{kind}Obstacle id="{number}">{content}</{kind}Obstacle>'


def trajectory(*states):
    return tag("trajectory", "".join(states))


def occupancies(*entries):
    """Each is a time and a shape."""
    parts = (tag("occupancy", tag("shape", shape) + quantities(time=t)) for t, shape in entries)
    return tag("occupancySet", "".join(parts))


def goal(place="", time=(0, 100), **more):
    return tag("goalState", (place and tag("position", place)) + quantities(time=time, **more))


def problem(*goals, number=100, start=(10, 0), velocity=10, **more):
    begin = first(start, velocity=velocity, **more)
    return f'<planningProblem id="{number}">{begin}{"".join(goals)}</planningProblem>'


def benchmark(path, *elements, step=0.1):
    """Saves them on a lane that runs east for 200 m."""
    header = 'commonRoadVersion="2020a" benchmarkID="ZAM_Made-1_1_T-1" author="" source=""'
    size = "" if step is None else f'timeStepSize="{step}"'
    lane = straight(1, 0, 200, tag("laneletType", "urban"))
    content = tag("scenarioTags", "") + lane + "\n".join(elements)
    path.write_text(f'<commonRoad {header} affiliation="" {size}>{content}</commonRoad>')
    return path


def loaded(path, *elements, step=0.1, **settings):
    return load_map(Settings(map=str(benchmark(path, *elements, step=step)), **settings))
