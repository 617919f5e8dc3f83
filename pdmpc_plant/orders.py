"""Whether the fleet drives, is paused or is stopped. Among plants, the latest order holds."""

from pdmpc_core.messages import Event, Phase, Survey

_ENTERING = {
    Phase.DRIVING: Event("resumed", 0, "resumed", fault=False),
    Phase.PAUSED: Event("paused", 0, "paused", fault=False),
    Phase.EMERGENCY_STOP: Event("emergency_stop", 0, "emergency stop"),
}


class Orders:
    def __init__(self, alone: bool) -> None:
        self.phase = Phase.DRIVING
        self.count = 0
        self.must_brake = False
        self.events: list[Event] = []
        self._alone = alone

    def pause(self) -> None:
        """Accept no more plans, so that everyone stops where the current one ends."""
        if self.phase == Phase.DRIVING:
            self._enter(Phase.PAUSED, self.count + 1)

    def resume(self) -> None:
        if self.phase != Phase.DRIVING:
            self._enter(Phase.DRIVING, self.count + 1)

    def emergency_stop(self) -> None:
        """Brake from the next step on, and stay until `resume`."""
        if self.phase != Phase.EMERGENCY_STOP:
            self._enter(Phase.EMERGENCY_STOP, self.count + 1)

    def hear(self, survey: Survey) -> None:
        if (survey.orders, survey.phase) > (self.count, self.phase):
            self._enter(Phase(survey.phase), survey.orders)

    def _enter(self, phase: Phase, count: int) -> None:
        if phase != self.phase:
            self.events.append(_ENTERING[phase])
            # A car that braked alone could be hit by one whose plant has not heard of it.
            self.must_brake |= phase == Phase.EMERGENCY_STOP and self._alone
        self.phase, self.count = phase, count
