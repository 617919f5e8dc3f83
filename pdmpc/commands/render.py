"""Turn a recording into a GIF, an MP4 or a PNG. The output's suffix picks the format."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

from pdmpc.outputs import check_files, replacing
from pdmpc.recording.reader import Bag
from pdmpc.report import film
from pdmpc.report.painter import Painter
from pdmpc_core.errors import InputError
from pdmpc_core.process import progress
from pdmpc_core.process.terminal import tell

GIF_FRAMES = 600  # at most, since all are held in memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, time = parser.add_argument, _between(0, 1e7)
    add("bag", type=Path, metavar="BAG", help="a bag's folder, or an .mcap or .db3 file")
    add("-o", "--output", type=Path, metavar="FILE", help="default: the bag's name with .gif")
    add("--start", type=time, default=0.0, metavar="S", help="first moment, or that of a PNG")
    add("--end", type=time, default=math.inf, metavar="S", help="last moment (default: the end)")
    add("--speed", type=_between(0.01, 1000), default=1.0, metavar="X", help="1 is real time")
    add("--fps", type=_between(1, 50), metavar="N", help="default: 10 for a GIF, 25 for an MP4")
    add("--size", type=_between(64, 4096), default=720, metavar="PX", help="longer side (720)")


def execute(arguments: argparse.Namespace) -> int:
    bag = Bag(arguments.bag)
    path = arguments.output or Path(f"{bag.name}.gif")
    kind = path.suffix.lower()
    if kind not in (".gif", ".mp4", ".png"):
        raise InputError(f"cannot write {path}: the name must end in .gif, .mp4 or .png")
    if arguments.end < arguments.start:
        raise InputError(f"--end {arguments.end:g} is before --start {arguments.start:g}")
    check_files([path], bag.files)
    fps = arguments.fps or (10 if kind == ".gif" else 25)
    if kind == ".gif":
        fps = 100 / round(100 / fps)  # a GIF counts in hundredths of a second
    interval = arguments.speed / fps
    moments = film.moments(bag, arguments.start, arguments.end, interval)
    painter = Painter(bag.setup, round(arguments.size))
    images = (painter.paint(step, sample) for step, sample in moments)
    with progress.shown("drawing"), replacing(path) as scratch:
        if kind == ".png":
            next(images).save(scratch, "PNG")
        elif kind == ".mp4":
            film.write_mp4(scratch, images, fps)
        else:
            film.write_gif(scratch, images, fps, GIF_FRAMES)
            if next(moments, None):
                cut = f"a GIF holds {GIF_FRAMES} frames, here {GIF_FRAMES * interval:g} s"
                tell(f"{cut}; for the rest use --speed or an MP4")
    print(path)
    return 0


def _between(least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= float(text) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not between {least:g} and {most:g}")
        return float(text)

    return number
