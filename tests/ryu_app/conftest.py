import gc
import logging

import pytest

from tests.ryu_app.southbound.fake import FakeBench
from tests.ryu_app.southbound.openflow.bench import OpenFlowBench


@pytest.fixture(params=[FakeBench, OpenFlowBench], ids=["fake", "openflow"])
def bench_on(request):
    """Makes a bench, once with each driver."""
    return request.param


@pytest.fixture(autouse=True)
def no_task_fails(caplog):
    """Control logs an unexpected exception and carries on; a test must not."""
    yield
    faults = [
        record for record in caplog.get_records("call") if record.exc_info and record.levelno >= logging.ERROR
    ]
    assert not faults, logging.Formatter().format(faults[0])


@pytest.fixture(autouse=True)
def abandoned_tasks_go_now():
    """Collected in the middle of a later test, they would put their warnings on that one."""
    gc.disable()
    yield
    gc.collect(0)
    gc.enable()
