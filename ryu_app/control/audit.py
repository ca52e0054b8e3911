"""Would the promised protection hold, and do the switches hold what the state says?"""

from collections import defaultdict

from ryu_app.control.core import Core
from ryu_app.control.orders import AuditOrder
from ryu_app.control.service import Lane, Path, Service
from ryu_app.northbound import shapes
from topology.risks import Risk, Risks, risks_of

_SERVICES_A_STEP = 20


async def audit(core: Core, order: AuditOrder) -> shapes.Audit:
    failures: dict[Risk, shapes.Failure] = {}
    claims: dict[Risk, set[Lane]] = defaultdict(set)
    unprotected = []
    for count, service in enumerate(core.ledger.all_live()):
        if count % _SERVICES_A_STEP == 0:
            await core.scheduler.pause()
        if service.stage != "live":
            continue
        if service.order.wants_backup and service.state != "protected":
            unprotected.append(service.name)
        if service.state != "down":
            _fail_under(core, service, failures, claims)
    dpids = sorted(core.inventory.switches) if order.tables else []
    switches = [await _check(core, dpid, order.repair) for dpid in dpids if dpid in core.inventory.switches]
    broken = any(failure["broken"] for failure in failures.values())
    unequal = any(switch["checked"] and not switch["equal"] for switch in switches)
    return {
        "ok": not (broken or unprotected or unequal),
        "failures": [failures[risk] for risk in sorted(failures)],
        "unprotected": unprotected,
        "switches": switches,
    }


def _fail_under(
    core: Core, service: Service, failures: dict[Risk, shapes.Failure], claims: dict[Risk, set[Lane]]
) -> None:
    def risks_under(path: Path) -> Risks:
        return risks_of(core.spectrum.semilightpath(path), service.order.disjoint)

    risks, standby = risks_under(service.arrangement.working), service.arrangement.standby
    survivable = risks.exposed - risks_under(standby).exposed if standby and standby.up else frozenset()
    contended = standby.lanes if standby and standby.hold == "shared" else []
    for risk in risks.exposed:
        if risk not in failures:
            failures[risk] = {"kind": risk[0], "name": risk[1], "moved": [], "down": [], "broken": []}
        if risk in survivable and claims[risk].isdisjoint(contended):
            claims[risk].update(contended)
            failures[risk]["moved"].append(service.name)
        else:
            failures[risk]["down"].append(service.name)
            if service.order.wants_backup and risk in risks.protected:
                failures[risk]["broken"].append(service.name)


async def _check(core: Core, dpid: int, repair: bool) -> shapes.SwitchCheck:
    name = core.inventory.name_of(dpid)
    difference = await core.installer.survey(dpid, repair) if core.inventory.switches[dpid].synced else None
    if repair:
        await core.installer.settled([dpid])
    missing, extra, different = difference or (0, 0, 0)
    return {
        "node": name,
        "checked": difference is not None,
        "equal": difference is not None and not any(difference),
        "missing": missing,
        "extra": extra,
        "different": different,
    }
