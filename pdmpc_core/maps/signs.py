"""What the signs of both map formats mean, and the speed limits from them and from tags."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from pdmpc_core.maps.markup import Element
from pdmpc_core.road.rules import Sign
from pdmpc_core.text import quoted

KM_H, MPH = 1 / 3.6, 0.44704  # m/s

_AMERICAN: dict[str, Sign] = {"R1-1": "stop", "R1-2": "give-way", "R1-3": "stop"}
_BY_COUNTRY: dict[str, dict[str, Sign]] = {
    "de": {"205": "give-way", "206": "stop"},
    "es": {"r1": "give-way", "r2": "stop"},
    "us": _AMERICAN,
    "au": _AMERICAN,
}
COMMONROAD_SIGNS = {code: sign for own in _BY_COUNTRY.values() for code, sign in own.items()}
LANELET2_SIGNS: dict[str, Sign] = {
    "stop_sign": "stop",  # Autoware's
    **{f"{c}{code.lower()}": sign for c, own in _BY_COUNTRY.items() for code, sign in own.items()},
}

# Germany (also a zone), USA, Spain, Russia, Argentina, Belgium, France, Greece, Croatia
_MAX_SPEED = {"274", "274.1", "R2-1", "r301", "3.24", "R15", "C43", "B14", "\u03a1-32", "B31"}
_UNITS = {"": KM_H, "km/h": KM_H, "kmh": KM_H, "mph": MPH, "m/h": MPH, "m/s": 1.0, "mps": 1.0}
_SPEED = re.compile(r"(?:de274(?:[_.]1)?-)?(\+?\d*\.?\d+(?:e[+-]?\d+)?)\.?\s*([a-z/]*)")
_GERMAN_SIGNS = {  # whose code is not their speed in km/h
    "de274": "30",
    "de274_1": "30",
    "de274.1": "30",
    "de310": "50",
    **{f"de274-{50 + n}": f"{n}0" for n in range(1, 14) if n != 10},  # as numbered before 2017
}
PLAY_STREET = 7 * KM_H  # walking pace, as Lanelet2 has it


class Signs:
    """Collects a map's signs, and tells the limit that some of them set."""

    def __init__(self) -> None:
        self._signs: dict[int, list[float | None]] = {}
        self._unreadable: dict[str, None] = {}

    def add_commonroad(self, sign: Element) -> None:
        self._signs[sign.identifier("id")] = [
            self.in_metres_per_second(part.find("additionalValue"))
            for part in sign.all("trafficSignElement")
            if any(name.text.strip() in _MAX_SPEED for name in part.all("trafficSignID"))
        ]

    def add_lanelet2(self, number: int, codes: Sequence[str], stated: str) -> None:
        """Most countries have one code for all limits, and then the rule states the speed."""
        telling = [code for code in codes if _speed(code) > 0]
        texts = telling or ([stated] if stated or not codes else codes)
        self._signs[number] = [self._checked(_speed(text), text) for text in texts]

    def lowest(self, signs: Iterable[int], stated: float | None = None) -> float | None:
        """The limit of the signs, or else the one that the lanelet states itself."""
        limits = (limit for sign in signs for limit in self._signs.get(sign, ()) if limit)
        return min(limits, default=stated)

    def in_metres_per_second(self, value: Element | None) -> float | None:
        text = value.text.strip() if value else ""
        try:
            speed = float(text)
        except ValueError:
            speed = math.nan
        return None if speed == math.inf else self._checked(speed, text)

    def of_tags(self, tags: Mapping[str, str]) -> float | None:
        """From the most specific of a Lanelet2 lanelet's tags, unless that is only advice."""

        def for_cars(key: str) -> str | None:
            return tags.get(f"{key}:vehicle:car", tags.get(f"{key}:vehicle", tags.get(key)))

        text = for_cars("speed_limit")
        is_advice = for_cars("speed_limit_mandatory") in ("no", "false", "0")
        if text is None:
            return PLAY_STREET if tags.get("subtype") == "play_street" else None
        return None if is_advice else self._checked(_speed(text), text)

    def warnings(self) -> list[str]:
        texts = ", ".join(quoted(text) for text in list(self._unreadable)[:5])
        return [f"speed limits that are no positive speed are ignored: {texts}"] * bool(texts)

    def _checked(self, speed: float, text: str) -> float | None:
        if 0 < speed < math.inf:
            return speed
        self._unreadable[text] = None
        return None


def _speed(text: str) -> float:
    """Of a sign's code or a number with a unit. NaN if it tells none."""
    match = _SPEED.fullmatch(_GERMAN_SIGNS.get(text, text))
    return float(match[1]) * _UNITS.get(match[2], math.nan) if match else math.nan
