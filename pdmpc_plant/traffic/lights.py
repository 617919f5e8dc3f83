"""What each light shows, now and ahead: by its cycle, by a command, or by its junction's traffic.

No light turns red sooner than it has said, nor with less notice than the longest plan lasts.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from pdmpc_core.errors import CommandError
from pdmpc_core.messages import Colour, Command, Signal
from pdmpc_core.road.rules import Light
from pdmpc_core.scenario import Scenario

Change = tuple[float, int]  # when, and to which colour
_ROUNDING = 1e-9
_COMING = Colour.YELLOW, Colour.RED, Colour.GREEN


class Lights:
    def __init__(self, scenario: Scenario) -> None:
        self.held: dict[int, int] = {}  # the colour that a command has asked of each
        self.notice = 0.0  # s; it follows the length of the rounds
        self._lights = {light.id: light for light in scenario.road.lights}
        self._set: dict[int, list[Change]] = {}  # what comes before a light's cycle, or for good
        self._cycles_from: dict[int, float] = {}

    @property
    def holdings(self) -> tuple[Signal, ...]:
        return tuple(
            Signal(light, colour, 0.0, 0.0, 0.0, 0.0) for light, colour in self.held.items()
        )

    def at(self, time: float) -> dict[int, Signal]:
        """Of those that are on."""
        signals = (self.signal(light, time) for light in self._lights)
        return {signal.light: signal for signal in signals if signal.colour != Colour.OFF}

    def signal(self, light: int, time: float) -> Signal:
        since, colour, times = -math.inf, int(Colour.OFF), {}
        for when, then in self._changes(self._lights[light], time):
            if when <= time + _ROUNDING:
                since, colour = (since, colour) if then == colour else (when, then)
                times = {then: 0.0} if then >= Colour.YELLOW else {}
            elif then >= Colour.YELLOW or Colour.RED in times:
                times.setdefault(max(then, Colour.GREEN), when - time)
        yellow, red, green = (times.get(c, math.inf) for c in _COMING)
        return Signal(light, colour, max(time - since, 0.0), min(yellow, red), red, green)

    def schedule(self, light: int, changes: Sequence[Change], resumes: float = math.inf) -> None:
        """From the first change on. The light takes up its cycle again when it `resumes`."""
        begin = changes[0][0] if changes else resumes
        before = [
            change for change in self._changes(self._lights[light], begin) if change[0] < begin
        ]
        self._set[light], self._cycles_from[light] = [*before[-3:], *changes], resumes

    def command(self, command: Command, time: float) -> str:
        light, word = command.light, command.colour.strip().lower()
        if light not in self._lights:
            known = ", ".join(map(str, islice(self._lights, 20))) or "none"
            raise CommandError("unknown_light", f"the map has no light {light}; it has {known}")
        self._hold(light, Colour.OFF if word == "cycle" else Colour[word.upper()], time)
        return f"light {light} " + ("has its cycle again" if word == "cycle" else f"turns {word}")

    def copy(self, held: Iterable[Signal], time: float) -> None:
        """What the leading plant holds."""
        wanted = dict.fromkeys(self.held, int(Colour.OFF)) | {s.light: s.colour for s in held}
        for light, colour in wanted.items():
            if light in self._lights and colour != self.held.get(light, Colour.OFF):
                self._hold(light, colour, time)

    def _hold(self, light: int, colour: int, time: float) -> None:
        """On green or on red; or no longer, for `OFF`."""
        red = time + min(self.signal(light, time).until_red, self.notice)
        self.held[light] = colour
        if colour == Colour.GREEN:
            self.schedule(light, [(time, colour)])
        elif colour == Colour.RED:
            self.schedule(light, [(time, Colour.YELLOW)] * (red > time) + [(red, colour)])
        else:
            del self.held[light]
            self.schedule(light, [], time)
            if time + self.signal(light, time).until_red < red:
                self.schedule(light, [(time, Colour.YELLOW)], red)

    def _changes(self, light: Light, time: float) -> Iterator[Change]:
        """In order: some before that time, and enough after it."""
        resumes = self._cycles_from.get(light.id, -math.inf)
        cycle = () if resumes == math.inf else _cycle(light, max(time, resumes))
        return chain(self._set.get(light.id, ()), ((max(at, resumes), then) for at, then in cycle))


def _cycle(light: Light, time: float) -> Iterator[Change]:
    """From the one before that of the time, to the second after."""
    period = sum(seconds for _, seconds in light.cycle)
    if not period:
        yield -math.inf, Colour.OFF
        return
    when = light.offset + period * ((time - light.offset) // period - 1)
    for colour, seconds in light.cycle * 4:
        if seconds:
            yield when, colour
        when += seconds
