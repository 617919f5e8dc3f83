"""Picks the moments of a run to show, and writes their pictures as a GIF or an MP4."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from PIL import Image

from pdmpc.evaluation.timeline import Step
from pdmpc.recording.reader import Bag
from pdmpc.report.painter import gif_palette
from pdmpc_core.errors import InputError, RunError
from pdmpc_core.messages import SAMPLE_TIME


def moments(bag: Bag, start: float, end: float, interval: float) -> Iterator[tuple[Step, int]]:
    """A step, and the number of one of its samples, for each picture. There is at least one."""
    due, time, shown = start, 0.0, False
    for step in bag.steps():
        time = step.state.time
        first = step.motion.last + 1 - step.motion.samples.shape[1]
        if round(due / SAMPLE_TIME) < first:  # what came before was not recorded
            due = first * SAMPLE_TIME
        while (sample := round(due / SAMPLE_TIME)) <= round(min(time, end) / SAMPLE_TIME):
            yield step, sample
            due, shown = due + interval, True
        if shown and time >= end:
            return
    if not shown:
        raise InputError(f"--start, --end: {bag.path} holds nothing there; it ends at {time:g} s")


def write_gif(path: Path, images: Iterator[Image.Image], fps: float, limit: int) -> None:
    """One palette without dithering, so that only what moves is stored again."""
    colours = gif_palette()
    first, *rest = (
        image.quantize(palette=colours, dither=Image.Dither.NONE) for image in islice(images, limit)
    )
    first.save(path, "GIF", save_all=True, append_images=rest, duration=round(1000 / fps), loop=0)


def write_mp4(path: Path, images: Iterator[Image.Image], fps: float) -> None:
    first = next(images)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {fps} -i -"
    target = "-pix_fmt yuv420p -movflags +faststart -f mp4 -y"
    command = [_ffmpeg(), "-v", "error", *source.split(), *target.split(), f"file:{path}"]
    with tempfile.TemporaryFile() as log:
        with (
            suppress(BrokenPipeError),
            subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as process,
        ):
            assert process.stdin is not None
            for image in chain([first], images):
                process.stdin.write(image.tobytes())
        if process.wait():
            log.seek(0)
            raise RunError(f"ffmpeg failed: {log.read().decode(errors='replace').strip()}")


def _ffmpeg() -> str:
    with suppress(ImportError, RuntimeError):
        from imageio_ffmpeg import get_ffmpeg_exe  # type: ignore[import-untyped]

        return str(get_ffmpeg_exe())
    if program := shutil.which("ffmpeg"):
        return program
    raise RunError("an MP4 needs ffmpeg: install it, or `pip install imageio-ffmpeg`")
