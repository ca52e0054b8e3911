import gc
import logging

import pytest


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
