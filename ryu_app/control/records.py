"""A service as the store keeps it. Whatever a release wrote must stay readable here."""

from dataclasses import asdict
from typing import Any

from ryu_app.control.orders import CreateOrder
from ryu_app.control.service import Arrangement, Path, Proof, Service
from ryu_app.openflow.rules import Attachment, End, Hop


def record_of(service: Service) -> dict[str, Any] | None:
    if not service.stored:
        return None
    arrangement = service.arrangement
    return {
        "name": service.name,
        "order": service.order.model_dump(),
        "source": service.attachment.source,
        "target": service.attachment.target,
        "proof": asdict(service.proof),
        "primary": _path_record(arrangement.primary),
        "backup": _path_record(arrangement.backup),
        "home": _path_record(arrangement.home),
        "active": arrangement.active,
        "displaced": arrangement.displaced,
        # Traffic may still be on these after a crash, so they are taken up only once the ends are known.
        "loose": [_path_record(path) for path in service.loose if path.hold in ("lit", "dark")],
    }


def service_from(record: dict[str, Any]) -> Service:
    """The service, with each path's `hold` saying how it is to be reserved."""
    order = CreateOrder.model_validate(record["order"])
    attachment = Attachment(End(*record["source"]), End(*record["target"]), order.vlan, order.bidirectional)
    service = Service(record["name"], order, attachment, Proof(**record["proof"]), stage="live", stored=True)
    primary = _path_from(service, record["primary"])
    backup, home = (
        _path_from(service, record[role]) if record[role] else None for role in ("backup", "home")
    )
    service.arrangement = Arrangement(primary, backup, record["active"], home, record["displaced"])
    service.loose = [_path_from(service, path) for path in record["loose"]]
    return service


def _path_record(path: Path | None) -> dict[str, Any] | None:
    if path is None:
        return None
    record: dict[str, Any] = {"hops": path.hops, "cost": path.cost}
    if path.hold == "released":
        record["released"] = True
    elif path.hold == "shared":
        record["guards"] = path.guards
    return record


def _path_from(service: Service, record: dict[str, Any]) -> Path:
    path = Path(
        service, _hops_from(record["hops"]), record["cost"], guards=_hops_from(record.get("guards", ()))
    )
    path.hold = "released" if record.get("released") else "shared" if path.guards else "lit"
    return path


def _hops_from(hops: Any) -> tuple[Hop, ...]:
    return tuple(Hop(End(*leave), End(*enter), channel) for leave, enter, channel in hops)
