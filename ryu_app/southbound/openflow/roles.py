"""Master and slave, where controllers share the switches.

A connection that has asked for no role can write. So each asks first, and nothing is written until it is master.
"""

from ryu_app.base.topic import Topic
from ryu_app.southbound.openflow import replies, wire
from ryu_app.southbound.openflow.reader import Reader
from ryu_app.southbound.reports import Outranked, Report


class Roles:
    """A controller with no election `leads`, has no `generation`, and asks for no role."""

    def __init__(self, reader: Reader, reports: Topic[[Report]]) -> None:
        self.leads = True
        self.generation: int | None = None
        self._reader = reader
        self._reports = reports

    async def claim(self, dpid: int) -> str | None:
        """What went wrong, if the switch is not to be used. A standby needs no role to watch it."""
        leads = self.leads
        if self.generation is None:
            return None
        request = wire.ask_role(wire.MASTER if leads else wire.SLAVE, self.generation)
        failure = await self._reader.ask(dpid, request, len)
        if leads and failure == replies.STALE:
            self._reports.publish(Outranked(dpid))
        return f"refuses the master role: {failure}" if leads and failure else None
