import gc
import os
import re
import signal
import socket
import sys
from contextlib import ExitStack
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

# Linux hands out ports from 32768 to other programs, which is where domain 102 begins.
DOMAINS = range(30, 101)
DDS_SETTINGS = re.compile(
    "CYCLONEDDS_|FAST(DDS|RTPS)_|RMW_|ROS2?_(DISCOVERY|EASY|LOCALHOST|STATIC)"
)

ROOT = Path(__file__).resolve().parents[1]
# colcon compiles elsewhere, and then it is the installed packages that are tested.
IN_PLACE = (ROOT / f"pdmpc_core/geometry/convex{EXTENSION_SUFFIXES[0]}").exists()
if not IN_PLACE:
    sys.path.sort(key=lambda folder: Path(folder).resolve() == ROOT)

from shared_tables import own_tables, shared_tables  # noqa: E402, F401 (after that sorting)


def pytest_configure():
    os.environ["PDMPC_PROGRESS_AFTER"] = "3600"  # or what is said would depend on the load
    # A background job ignores Ctrl-C, and so would the commands that tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    from pdmpc.cli import GARBAGE_AFTER
    from pdmpc.launching.process import ENVIRONMENT
    from pdmpc_core.errors import RunError
    from pdmpc_core.ros.installation import require_mcap

    gc.set_threshold(GARBAGE_AFTER)
    os.environ.update(ENVIRONMENT)  # for the workers
    try:
        require_mcap()
    except RunError as error:
        raise pytest.UsageError(str(error)) from None


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """xdist gives each worker an equal stretch of the list. Each begins with its share of the
    tests that use DDS, which are the long ones, so that none of those is left over at the end."""
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    long = [item for item in items if "claim_domain" in item.fixturenames]
    short = [item for item in items if "claim_domain" not in item.fixturenames]
    items[:] = [
        item
        for k in range(workers)
        for kind in (long, short)
        for item in kind[k * len(kind) // workers : (k + 1) * len(kind) // workers]
    ]


@pytest.fixture(scope="session", autouse=True)
def away_from_the_sources(tmp_path_factory):
    """`python -m pdmpc` would take those in the working directory."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("cwd"))
        yield


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("PDMPC_REFERENCE_DATA")
    if not folder:
        pytest.skip("PDMPC_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture
def claim_domain():
    """Returns a DDS domain id that no other test on this machine holds, anew with each call."""
    with ExitStack() as held:

        def claim():
            for offset in range(len(DOMAINS)):
                domain = DOMAINS[(os.getpid() + offset) % len(DOMAINS)]
                lock = held.enter_context(socket.socket(socket.AF_UNIX))
                try:
                    lock.bind(f"\0pdmpc-test-domain-{domain}")  # the kernel frees it with us
                except OSError:
                    continue
                return domain
            pytest.fail("every DDS domain for tests is taken")

        yield claim


@pytest.fixture
def domain(claim_domain, monkeypatch):
    """A domain id of the test's own, which the processes that it starts inherit."""
    claimed = claim_domain()
    monkeypatch.setenv("ROS_DOMAIN_ID", str(claimed))
    for name in filter(DDS_SETTINGS.match, list(os.environ)):
        monkeypatch.delenv(name)
    return claimed
