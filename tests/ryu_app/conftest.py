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
