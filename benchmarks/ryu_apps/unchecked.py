"""Named beside the controller, this stops it from reading tables, ports and MTUs after its start."""

from ryu_app.southbound.openflow.inspector import Inspector
from ryu_app.southbound.openflow.probing.sizing import Sizing

Inspector.round_time = 1e9
Sizing.tick = lambda _: None
