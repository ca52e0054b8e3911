import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.etcd import cluster_of

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and would pass that on to the programs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def topologies():
    """The folder of public topology samples, which is kept outside the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "topologies"
    if not folder.is_dir():
        pytest.skip("the public topology samples are not in ../shared/topologies")
    return folder


@pytest.fixture(scope="module")
def etcd():
    with cluster_of() as cluster:
        yield cluster


@pytest.fixture
def etcd_url(etcd):
    """A store that nothing has used."""
    return etcd.url(os.urandom(4).hex())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    return report
