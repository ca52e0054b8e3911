"""`threading` as Python has it. Under ryu-manager the usual one makes green threads, which wait for one another."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING or "eventlet" not in sys.modules:
    import threading
else:
    threading = sys.modules["eventlet"].patcher.original("threading")

__all__ = ["threading"]
