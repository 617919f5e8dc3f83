"""Starts TurtleBots in PyBullet, and sends them to goals. Other options go to `pdmpc run`."""

from launcher import launch, make_parser

if __name__ == "__main__":
    parser = make_parser(__doc__)
    parser.add_argument("--amcl", action="store_true", help="wheel odometry, and rare poses")
    amcl = parser.parse_known_args()[0].amcl
    for_fleet = ["--set=ros.pose=pose_with_covariance"] * amcl
    raise SystemExit(launch("turtlebots", parser, ["--amcl"] * amcl, for_fleet, goals=True))
