"""Commands as users write them: timed in a settings file, or by the same keys elsewhere."""

from collections.abc import Mapping
from dataclasses import asdict

from pdmpc_core.errors import CommandError, InputError
from pdmpc_core.messages import Command
from pdmpc_core.settings.checker import check
from pdmpc_core.settings.commands import TO_NAMED_PLACES, check_form
from pdmpc_core.settings.document import as_node
from pdmpc_core.settings.schema import Settings, TimedCommand


def timed_commands(settings: Settings) -> list[tuple[float, Command]]:
    """By time, and then in the file's order. Their ids count from 1."""
    commands = []
    for index, entry in enumerate(settings.commands):
        try:
            commands.append((entry.at, _as_command(entry)._replace(id=index + 1)))
        except CommandError as error:
            raise InputError(f"commands[{index}]: {error}") from None
    return sorted(commands, key=lambda timed: timed[0])


def command_from(fields: Mapping[str, object]) -> Command:
    """For now, so without `at`."""
    try:
        if "at" in fields:
            raise InputError("at: only a settings file times commands")
        return _as_command(check(TimedCommand, as_node(fields)))
    except InputError as error:
        raise CommandError("malformed", str(error)) from None


def _as_command(entry: TimedCommand) -> Command:
    given = {key: value for key, value in asdict(entry).items() if value not in (None, ())}
    del given["at"]
    kind = given.pop("do").strip().lower().replace("-", "_")
    if isinstance(entry.place, str):
        if kind not in TO_NAMED_PLACES or "name" in given:
            raise CommandError("malformed", "place: expected [x, y] or [x, y, yaw]")
        given["name"] = given.pop("place")
    command = Command(kind, **given)
    check_form(command, given)
    return command
