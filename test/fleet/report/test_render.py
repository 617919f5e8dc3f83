import numpy as np
import pytest
from PIL import Image, ImageColor, ImageSequence

import pdmpc
from pdmpc.report.palette import level_colour


def test_a_png_shows_each_vehicle_in_the_colour_of_its_level(bag, command, tmp_path):
    assert command("render", bag, "-o", tmp_path / "a.png", "--start", 2, "--size", 900)[0] == 0
    pixels = np.asarray(Image.open(tmp_path / "a.png"))
    decisions = pdmpc.load_bag(bag).decisions
    counts = np.bincount(decisions["level"][decisions["step"] == 10], minlength=6)
    areas = [(pixels == ImageColor.getrgb(level_colour(k))).all(axis=2).sum() for k in range(1, 6)]
    assert max(pixels.shape) == 900
    assert np.array(areas) / sum(areas) == pytest.approx(counts[1:] / 20, abs=0.05)


def test_a_gif_is_named_after_the_bag_and_lasts_as_asked(small, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "--start", 1, "--end", 3, "--speed", 2, "--size", 200
    assert command("render", small, *words)[:2] == (0, "bag.gif\n")
    with Image.open("bag.gif") as gif:
        assert [frame.info["duration"] for frame in ImageSequence.Iterator(gif)] == [100] * 11


def test_an_mp4_holds_the_whole_run(small, command, tmp_path):
    imageio_ffmpeg = pytest.importorskip("imageio_ffmpeg")
    assert command("render", small, "-o", tmp_path / "a:b.MP4", "--fps", 5, "--size", 201)[0] == 0
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "a:b.MP4")[0] == 21


@pytest.mark.parametrize(
    ("name", "words", "cause"),
    [
        ("old.avi", [], ".mp4"),
        ("old.png", ["--start", 9], "ends at 4 s"),
        ("old.mp4", ["--start", 9], "ends at 4 s"),
        ("old.gif", ["--start", 2, "--end", 1], "--end"),
    ],
)
def test_a_refused_picture_leaves_the_old_file(small, command, tmp_path, name, words, cause):
    (tmp_path / name).write_text("old")
    status, _, err = command("render", small, "-o", tmp_path / name, *words)
    assert (status, (tmp_path / name).read_text()) == (2, "old")
    assert cause in err
    assert {path.name for path in tmp_path.iterdir()} == {name}
