"""Whether the fleet drives, is paused or is stopped. Among plants, the latest order holds."""

from pdmpc_core.messages import Event, Phase, Survey

_ENTERING = {
    Phase.DRIVING: Event("resumed", 0, "resumed", fault=False),
    Phase.PAUSED: Event("paused", 0, "paused", fault=False),
    Phase.EMERGENCY_STOP: Event("emergency_stop", 0, "emergency stop"),
}


class Phases:
    def __init__(self) -> None:
        self.phase = Phase.DRIVING
        self.count = 0
        self.events: list[Event] = []

    def pause(self) -> None:
        """Accept no more plans, so that everyone stops where the current one ends."""
        if self.phase == Phase.DRIVING:
            self._enter(Phase.PAUSED, self.count + 1)

    def resume(self) -> None:
        if self.phase != Phase.DRIVING:
            self._enter(Phase.DRIVING, self.count + 1)

    def emergency_stop(self) -> None:
        """Accept no plan but one that stops, until `resume`."""
        if self.phase != Phase.EMERGENCY_STOP:
            self._enter(Phase.EMERGENCY_STOP, self.count + 1)

    def hear(self, survey: Survey) -> None:
        if (survey.orders, survey.phase) > (self.count, self.phase):
            self._enter(Phase(survey.phase), survey.orders)

    def _enter(self, phase: Phase, count: int) -> None:
        if phase != self.phase:
            self.events.append(_ENTERING[phase])
        self.phase, self.count = phase, count
