"""Re-optimising and draining: moving healthy services, one at a time, while all else goes on."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ryu_app.control.core import Core
from ryu_app.control.healing import Healing
from ryu_app.control.inventory import Link
from ryu_app.control.mover import Mover
from ryu_app.control.orders import FibreOrder, ReoptimizeOrder
from ryu_app.control.rehearsal import Rehearsal, cheaper_first, held_by, is_settled, move_view
from ryu_app.control.service import Arrangement, Path, Service
from ryu_app.northbound import shapes
from topology.answer import Answer
from topology.checker import check_answer, check_partner
from topology.errors import Conflict, TwinlightError, Unavailable
from topology.replanning import Plan, evacuate, improve
from topology.request import Request
from topology.risks import are_disjoint

# One move can make room for another, so the services are gone through again until none moves.
_MOST_PASSES = 10


class Maintenance:
    def __init__(self, core: Core, mover: Mover, healing: Healing) -> None:
        self._core = core
        self._spectrum = core.spectrum
        self._mover = mover
        self._healing = healing
        self._reoptimizing = False

    async def reoptimize(self, order: ReoptimizeOrder) -> shapes.Reoptimization:
        await self._core.until_open()
        if self._reoptimizing:
            raise Conflict("a re-optimisation is already running")
        self._reoptimizing = True
        try:
            before = self._totals()
            rehearsal = Rehearsal(self._core) if order.dry_run else None
            moves = await self._improve_all(order, rehearsal)
        finally:
            self._reoptimizing = False
        after = self._totals()
        if rehearsal:
            gain = sum(move["before"]["cost"] - move["after"]["cost"] for move in moves)
            after = {"cost": before["cost"] - gain, "load": rehearsal.reservations.load()}
        return {
            "objective": order.objective,
            "dry_run": order.dry_run,
            "before": before,
            "after": after,
            "moves": moves,
        }

    async def drain(self, order: FibreOrder) -> shapes.Drained:
        await self._core.until_open()
        link = await self._mark(order.fibre, drained=True)
        result: shapes.Drained = {"fibre": order.fibre, "moves": [], "stuck": []}
        for service in list({path.service: None for path in self._core.ledger.paths_on(link)}):
            async with self._core.ledger.turn(service.name):
                if service.stage != "live" or not link.drained:
                    continue
                try:
                    result["moves"] += await self._evacuate(service, link)
                except TwinlightError as error:
                    result["stuck"].append({"name": service.name, "message": error.message})
                self._healing.attend(service)
        return result

    async def undrain(self, order: FibreOrder) -> shapes.Undrained:
        await self._mark(order.fibre, drained=False)
        self._healing.try_again()
        return {"fibre": order.fibre}

    async def _mark(self, name: str, drained: bool) -> Link:
        inventory = self._core.inventory
        link = inventory.link_named(name)
        if link.drained != drained:
            link.drained = drained
            try:
                await inventory.link_changed(link)
            except TwinlightError:
                link.drained = not drained
                inventory.link_changed(link)
                raise
            news = "drained" if drained else "undrained"
            self._core.outbox.announce(f"fibre_{news}", f"fibre {name} is {news}", fibre=name)
        return link

    async def _improve_all(self, order: ReoptimizeOrder, rehearsal: Rehearsal | None) -> list[shapes.Move]:
        moves: list[shapes.Move] = []
        for _ in range(_MOST_PASSES):
            made = len(moves)
            for service in self._core.ledger.all_live():
                if len(moves) == order.max_moves:
                    break
                if rehearsal:
                    moves += await rehearsal.improve(service, order)
                else:
                    moves += await self._improve(service, order)
            if len(moves) == made:
                break
        return moves

    async def _improve(self, service: Service, order: ReoptimizeOrder) -> list[shapes.Move]:
        async with self._core.ledger.turn(service.name):
            try:
                return await self._replan(service, improve, order.objective) if is_settled(service) else []
            except (Conflict, Unavailable):
                # A failure or another request got there first. Only a store that fails ends the run.
                if self._core.journal.fault:
                    raise
                return []
            finally:
                self._healing.attend(service)

    async def _evacuate(self, service: Service, link: Link) -> list[shapes.Move]:
        def crosses(path: Path | None) -> bool:
            return path in self._core.ledger.paths_on(link) and path is not None and path.hold != "released"

        if crosses(service.arrangement.home):
            to = replace(service.arrangement, home=None, displaced=False)
            await self._mover.rearrange(service, to, "moved", durable=True)
        if not any(map(crosses, service.arrangement.paths)):
            return []
        if service.state == "down":
            raise Conflict("it is down, and there is no other route")
        if moves := await self._replan(service, evacuate):
            return moves
        standby = service.arrangement.standby
        if crosses(service.arrangement.working):
            link_at = self._core.inventory.link_at
            if standby is None or not standby.up or any(link_at[hop.leave].drained for hop in standby.hops):
                raise Conflict(
                    "its traffic is still on the fibre: there is no other route with free channels"
                )
            to = replace(service.arrangement.switched(), displaced=service.arrangement.home is not None)
            await self._mover.rearrange(service, to, "switched", durable=True)
        raise Conflict("its traffic is off the fibre, but no backup can be: a cut will leave it unprotected")

    async def _replan(
        self, service: Service, planning: Callable[..., Plan | None], *how: str
    ) -> list[shapes.Move]:
        before, request = service.arrangement, self._spectrum.request_of(service)

        def arguments() -> tuple[Any, ...]:
            held = held_by(self._spectrum, before)
            return self._spectrum.reservations.copy(), request, held.working, held.spare, *how

        plan = await self._core.planner.repair(planning, arguments)
        if plan is None:
            return []
        held = held_by(self._spectrum, before)
        if service.arrangement is not before:
            raise Unavailable("a failure overtook the move")
        self._check(request, held, plan)
        working = before.working if plan.working == held.working else self._mover.take(service, plan.working)
        spare = before.standby if held.spare else None
        if plan.spare and plan.spare != held.spare:
            spare = self._mover.take(service, plan.spare, beside=working)
        ordered = cheaper_first(request, plan)
        if spare and spare.up and ordered is not plan:
            working, spare, plan = spare, working, ordered
        await self._mover.rearrange(service, Arrangement(working, spare), "moved", durable=True)
        return [move_view(service, held, plan)]

    def _check(self, request: Request, held: Plan, plan: Plan) -> None:
        reservations = self._spectrum.reservations
        if plan.working != held.working:
            alone = Answer(
                request.source, request.target, request.algorithm, plan.working, cost=plan.working.cost
            )
            check_answer(reservations, request.model_copy(update={"protection": "none"}), alone)
        if plan.spare and plan.spare != held.spare:
            check_partner(reservations, request, plan.working, plan.spare)
        elif plan.spare and not are_disjoint(plan.working, plan.spare, request.disjoint):
            raise Conflict("the new working path is not disjoint from the backup")

    def _totals(self) -> shapes.Totals:
        arrangements = (service.arrangement for service in self._core.ledger.all_live())
        paths = (path for held in arrangements for path in (held.primary, held.backup) if path)
        cost = sum(path.cost for path in paths if path.hold != "released")
        return {"cost": cost, "load": self._spectrum.reservations.load()}
