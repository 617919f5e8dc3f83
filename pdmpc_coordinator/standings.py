"""What the reports and the settings say of each vehicle, put together when a strategy asks."""

from collections.abc import Iterator, Mapping

from pdmpc_coordinator.graph import Standing
from pdmpc_core.messages import Report
from pdmpc_core.scenario import Scenario


class Standings(Mapping[int, Standing]):
    def __init__(self, scenario: Scenario, reports: Mapping[int, Report]) -> None:
        self._scenario, self._reports = scenario, reports

    def __getitem__(self, vehicle: int) -> Standing:
        report, scenario = self._reports[vehicle], self._scenario
        kind, tags = scenario.of(vehicle).type_name, scenario.tags.get(vehicle, ())
        return Standing(report.speed, kind, report.priority, report.waited, report.to_goal, tags)

    def __iter__(self) -> Iterator[int]:
        return iter(self._reports)

    def __len__(self) -> int:
        return len(self._reports)
