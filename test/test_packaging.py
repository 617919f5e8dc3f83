import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from buildtools.dependencies import GROUPS
from pdmpc import remarks
from pdmpc.options import NODE_OPTIONS
from pdmpc_core.ros import topics

ROOT = Path(__file__).parents[1]
BUILD_FILES = (".pyc", ".so", ".pxd", ".c")


def files_in(folder, packages):
    paths = (path for package in packages for path in (folder / package).rglob("*"))
    return {p.relative_to(folder) for p in paths if p.is_file() and p.suffix not in BUILD_FILES}


def test_an_install_has_every_file_of_the_packages(tmp_path):
    command = [sys.executable, "setup.py", "--quiet", "build_py", f"--build-lib={tmp_path}"]
    subprocess.run(command, cwd=ROOT, check=True)
    packages = [path.parent.name for path in ROOT.glob("pdmpc*/__init__.py")]
    installed = files_in(tmp_path, packages)
    assert files_in(ROOT, packages) <= installed
    assert Path("pdmpc_core/ros/msg/Plan.msg") in installed


def test_pips_isolated_build_gets_all_of_ros_that_these_tests_were_built_with(monkeypatch):
    from buildtools import backend

    monkeypatch.setattr(backend.ros, "uses_wheels", lambda: True)
    assert set(backend.get_requires_for_build_wheel()) >= set(GROUPS["ros"])


def test_the_manual_names_every_option_topic_and_service():
    documented = set(re.findall(r"`([^`\n]+)`", (ROOT / "docs/reference/ros.md").read_text()))
    names = {
        f"/{value}" for name, value in vars(topics).items() if name.isupper() and name[0] != "_"
    }
    assert names - {f"/{topics.FLEET}"} <= documented
    assert {option.name for option in NODE_OPTIONS} <= documented


def test_the_manual_names_the_topic_of_every_message():
    documented = set(re.findall(r"`/([^`\n]+)`", (ROOT / "docs/reference/ros.md").read_text()))
    used = {topics.topic(kind, 7).replace("7", "N") for kind in topics._PER_VEHICLE}
    assert used | set(map(topics.topic, topics._SHARED)) <= documented


def test_the_manual_points_to_files_that_exist():
    text = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    paths = set(re.findall(r"`((?:pdmpc\w*|test|benchmarks)/[\w/]+\.py)`", text))
    assert len(paths) > 15 and [path for path in paths if not (ROOT / path).exists()] == []


def test_one_module_calls_the_private_parts_of_rclpy():
    folders = [*ROOT.glob("pdmpc*"), ROOT / "benchmarks", ROOT / "examples", ROOT / "launch"]
    private = re.compile(r"rclpy\.impl|_rclpy|\.handle\b(?!\()|\bnode\._")
    users = [p for folder in folders for p in folder.rglob("*.py") if private.search(p.read_text())]
    assert users == [ROOT / "pdmpc_core/ros/internals.py"]


def test_rosdep_is_asked_for_nothing_from_pip():
    """Ubuntu 24.04 would refuse it. mcap's key is of that kind, without the usual ending."""
    keys = re.findall(r"depend>([^<\s]+)</", (ROOT / "package.xml").read_text())
    assert (
        len(keys) > 20 and [key for key in keys if re.search("(?<!python3)-pip$|mcap", key)] == []
    )


@pytest.mark.parametrize("group", GROUPS)
def test_the_lock_pins_each_requirement_by_hash_and_names_no_host(group):
    text = (ROOT / f"requirements/{group}.txt").read_text()
    entries = [line for line in text.replace("\\\n", "").splitlines() if line[0] != "#"]
    assert "/" not in text and all("--hash=sha256:" in entry for entry in entries)
    pins = [re.match(r"([\w.-]+)==(\S+)", entry).groups() for entry in entries]
    for wanted in map(Requirement, GROUPS[group]):
        versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
        assert versions and all(version in wanted.specifier for version in versions), wanted


def test_make_installs_nothing_without_a_hash(tmp_path):
    for name in "Makefile", "setup.py", "package.xml", "pyproject.toml", "requirements":
        (tmp_path / name).symlink_to(ROOT / name)
    targets = "run", "racecars", "test", "lint", "docs", "lab-messages", "benchmark", "lock"
    plan = subprocess.check_output(["make", "--dry-run", *targets], cwd=tmp_path, text=True)
    uv, own = re.findall(r"pip [-\w ]* install (.*)", plan)
    assert uv.startswith("--require-hashes --no-deps --only-binary=:all:")
    assert own == "--no-deps --no-build-isolation --editable ."
    pinned = re.findall(r"-m buildtools\.install requirements/([\w-]+)\.txt", plan)
    assert sorted([*pinned, "uv"]) == sorted(GROUPS)


@pytest.fixture
def install(tmp_path):
    """Installs a package that only the folder `index/tiny` has. Returns uv's complaint."""
    pytest.importorskip("uv")
    wheel = tmp_path / "index/tiny/tiny-1-py3-none-any.whl"
    wheel.parent.mkdir(parents=True)
    wheel.with_name("index.html").write_text(f'<a href="{wheel.name}">{wheel.name}</a>')
    with ZipFile(wheel, "w") as files:
        files.writestr("tiny.py", "")
        files.writestr("tiny-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny\nVersion: 1")
        files.writestr("tiny-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        files.writestr("tiny-1.dist-info/RECORD", "")

    def install(config, pin=None, **variables):
        right = f"tiny==1 --hash=sha256:{hashlib.sha256(wheel.read_bytes()).hexdigest()}"
        (tmp_path / "pins.txt").write_text(pin or right)
        (tmp_path / "pip.conf").write_text(config)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PIP_", "UV_"))}
        options = f"--target={tmp_path}/target", "--offline", "--no-cache", "--no-config"
        done = subprocess.run(
            [sys.executable, "-m", "buildtools.install", tmp_path / "pins.txt", *options],
            cwd=ROOT,
            env=inherited | {"PIP_CONFIG_FILE": str(tmp_path / "pip.conf")} | variables,
            capture_output=True,
            text=True,
        )
        assert (tmp_path / "target/tiny.py").exists() != bool(done.returncode)
        return done.stderr

    return install


def test_make_takes_packages_from_the_index_that_pip_is_told_of(install, tmp_path):
    assert install(f"[global]\nindex-url = {tmp_path.as_uri()}/index") == ""


def test_pips_variables_overrule_its_file(install, tmp_path):
    config = f"[install]\nno-index = yes\nfind-links = {tmp_path}"
    assert install(config, PIP_FIND_LINKS=f"{tmp_path} {tmp_path}/index/tiny") == ""


@pytest.mark.parametrize("pin", ["tiny==1", f"tiny==1 --hash=sha256:{64 * '0'}"])
def test_make_refuses_a_package_without_its_hash(install, tmp_path, pin):
    assert "hash" in install(f"[global]\nindex-url = {tmp_path.as_uri()}/index", pin).lower()


def test_an_edit_to_a_compiled_module_is_pointed_out_until_it_is_built(tmp_path):
    source, built = (tmp_path / "pdmpc_core/search" / name for name in ("way.py", "way.abi3.so"))
    source.parent.mkdir(parents=True)
    for path in source, built, tmp_path / "Makefile":
        path.touch()
    assert list(remarks._unbuilt(tmp_path)) == []
    os.utime(built, (0, 0))
    (remark,) = remarks._unbuilt(tmp_path)
    assert "pdmpc_core/search/way.py" in remark and "`make install`" in remark
    (tmp_path / "Makefile").unlink()  # an installer leaves any times on its files
    assert list(remarks._unbuilt(tmp_path)) == []
