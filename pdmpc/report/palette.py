"""The colours that the page, the pictures and the markers share."""

LEVELS = ("#2f7ed8", "#12a594", "#e59a0b", "#d6569b", "#8e63d2", "#6aa221", "#e0662b", "#0e97b8")
UNPLANNED = "#7d8794"  # a vehicle that had no level in this step
TRAFFIC = "#8a6f55"
ALARM = "#e0282e"


def level_colour(level: int) -> str:
    return LEVELS[(level - 1) % len(LEVELS)] if level else UNPLANNED
