"""Changes a service's paths without losing a packet: lay the new, move the ends, take up the old."""

from collections.abc import Iterable
from dataclasses import replace

from ryu_app.control.core import Core
from ryu_app.control.failover import Failover
from ryu_app.control.service import Arrangement, Path, Proof, Service
from topology.answer import Semilightpath
from topology.errors import Conflict, TwinlightError, Unavailable

# Open vSwitch answers a barrier before its datapath's cached flows have caught up with the tables. This wait
# covers that, and lets the frames on an old path arrive.
SETTLE = 0.2


class Mover:
    """Callers hold the service's turn."""

    def __init__(self, core: Core, failover: Failover) -> None:
        self._core = core
        self._ledger = core.ledger
        self._failover = failover

    def take(self, service: Service, lightpath: Semilightpath, beside: Path | None = None) -> Path:
        """Reserve a new loose path: the standby of the working path `beside`, if that is given."""
        path = self._core.spectrum.path_of(service, lightpath)
        self._ledger.take(path, guarding=beside if service.order.protection == "shared" else None)
        service.loose.append(path)
        return path

    async def lay(self, paths: list[Path]) -> None:
        """Install the rules of those paths that are not shared."""
        if (rest := self._ledger.rest_left(paths)) > 0:
            await self._core.scheduler.sleep(rest)
        for path in paths:
            if path.hold == "dark":
                self._ledger.set_hold(path, "lit")

    async def rearrange(
        self, service: Service, to: Arrangement, reason: str, *, proof: Proof | None = None, durable: bool
    ) -> None:
        """Give the paths their roles, or raise and leave the service as it was.

        Unless `durable`, a failing store does not stop it: traffic matters more.
        """
        try:
            await self._prepare(service, to, durable)
            self._commit(service, to, proof)
            self._core.changed(service, reason)
            await self._core.confirm(service)
            await self._save(service, durable)
        except TwinlightError:
            await self.retire(service)
            raise
        await self.retire(service)

    async def retire(self, service: Service) -> None:
        """Take up the loose paths, once the ends are known to send nothing on them."""
        if any(path.hold == "lit" for path in service.loose):
            if await self._core.installer.settled(service.end_dpids):
                return
            await self._core.scheduler.sleep(SETTLE)
            await self.darken(service.loose)
        if service.loose:
            for path in service.loose:
                self._ledger.discard(path)
            service.loose.clear()
            await self._save(service, durable=False)

    async def darken(self, paths: Iterable[Path]) -> None:
        """Remove the paths' rules. A switch that is away loses them when it returns, before it is used."""
        lit = [path for path in paths if path.hold == "lit"]
        for path in lit:
            self._ledger.set_hold(path, "dark")
        for service in {path.service for path in lit}:
            self._ledger.refresh(service)
        await self._core.installer.settled({dpid for path in lit for dpid in path.dpids})

    def check_ends(self, service: Service) -> None:
        for dpid in service.end_dpids:
            if not self._core.inventory.switches[dpid].synced:
                raise Unavailable(f"switch {self._core.inventory.name_of(dpid)} is away")

    async def _prepare(self, service: Service, to: Arrangement, durable: bool) -> None:
        before = service.arrangement
        self.check_ends(service)
        fresh = [path for path in to.paths if path in service.loose]
        await self.lay(fresh)
        # Stored before any traffic is on them, so that a restart keeps their rules.
        await self._save(service, durable)
        if to.working.hold in ("shared", "dark") and service.arrangement is before:
            if not all(self._core.inventory.switches[dpid].synced for dpid in to.working.dpids):
                raise Unavailable("a switch on the path is away")
            self._failover.light(to.working)
            self._ledger.save(service)
            fresh.append(to.working)
        await self._core.confirm(*fresh)
        if to.working in fresh and before.working.up:
            await self._core.scheduler.sleep(SETTLE)
        self.check_ends(service)
        if service.arrangement is not before or not all(path.up for path in (to.working, *fresh)):
            raise Unavailable(f"a failure overtook the change to service {service.name}")

    async def _save(self, service: Service, durable: bool) -> None:
        try:
            await self._ledger.save(service)
        except Unavailable:
            if durable:
                raise

    def _commit(self, service: Service, to: Arrangement, proof: Proof | None) -> None:
        standby = to.standby
        if standby and standby.hold == "shared" and standby.guards != to.working.hops:
            try:
                self._ledger.set_hold(standby, "shared", to.working.hops)
            except Conflict:
                if service.arrangement.home is not to.working:
                    raise
                # Reverting must not wait for ever on a backup that cannot be shared: another will be found.
                self._ledger.set_hold(standby, "released")
        if (to.primary, to.backup) != (service.arrangement.primary, service.arrangement.backup):
            service.proof = proof or replace(service.proof, lower_bound=None, optimal=False)
        service.loose = [path for path in service.paths if path not in to.paths]
        service.arrangement = to
        for path in service.loose:
            if path.hold == "shared":
                self._ledger.set_hold(path, "released")
