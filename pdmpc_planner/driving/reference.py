"""How far along its route a vehicle would like to be at each step."""

from pdmpc_core.vehicle.automaton import Automaton


def reference_distances(automaton: Automaton, trim: int, speed: float) -> list[float]:
    """Distances from the start, taking the fastest trim that still allows a stop, up to `speed`."""
    profile, trims = automaton.profile, automaton.trims
    distances, reached = [], 0.0
    for left in range(profile.horizon - 1, -1, -1):
        options = [b for b in automaton.successors[trim] if automaton.steps_to_rest[b] <= left]
        fastest = max(options, key=lambda b: (trims[b].speed, -abs(trims[b].steering)))
        speeds = [min(max(trims[t].speed, 0.0), speed) for t in (trim, fastest)]
        reached += profile.step_time * sum(speeds) / 2
        distances.append(reached)
        trim = fastest
    return distances


def hop_lead(automaton: Automaton, speed: float, waited: float) -> float:
    """How far the reference has run ahead of a vehicle that stands between two hops.

    One that should be slower than its slowest trim has to hop. If its reference began anew at each
    step, the next hop would be put off for ever.
    """
    if speed >= automaton.top_speed:
        return 0.0
    slowest = min(trim.speed for trim in automaton.trims if trim.speed > 0 and not trim.steering)
    if not 0 < speed < slowest:
        return 0.0
    hop = slowest * automaton.profile.step_time
    return min(speed * (waited + automaton.profile.step_time), 1.5 * hop) - hop / 2


def braking_distances(automaton: Automaton, trim: int) -> list[float]:
    """Distances from the start, braking as hard as the automaton allows."""
    trims, distances, reached = automaton.trims, [], 0.0
    for _ in range(automaton.profile.horizon):
        slowest = min(automaton.in_gear(trim, reverse=False), key=lambda b: trims[b].speed)
        reached += automaton.lengths[automaton.maneuver[trim, slowest]]
        distances.append(reached)
        trim = slowest
    return distances
