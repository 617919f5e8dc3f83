"""Starts PyBullet's racecars, and a fleet that drives them. Other options go to `pdmpc run`."""

from launcher import launch, make_parser

if __name__ == "__main__":
    raise SystemExit(launch("racecars", make_parser(__doc__)))
