"""What a reader leaves out or has to guess, as one warning for each reason."""

from collections import Counter, defaultdict

from pdmpc_core.text import quoted

NOT_ROADS = "lanelets that are not roads are left out"
MAX_KINDS = 8  # that one warning names


class Omissions:
    def __init__(self) -> None:
        self._kinds: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, reason: str, kind: str) -> None:
        self._kinds[reason][kind] += 1

    def warnings(self) -> list[str]:
        return [
            f"{reason}: "
            + ", ".join(f"{count} {quoted(kind)}" for kind, count in kinds.most_common(MAX_KINDS))
            + ", ..." * (len(kinds) > MAX_KINDS)
            for reason, kinds in sorted(self._kinds.items())
        ]
