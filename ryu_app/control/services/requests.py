"""What routing is asked on a service's behalf: today's names, and what keeps it apart from other services."""

from collections.abc import Container, Mapping, Sequence

from ryu_app.control.network.inventory import Inventory
from ryu_app.control.services.channels import Channels
from ryu_app.control.services.registry import Registry
from ryu_app.control.services.service import Service
from ryu_app.southbound.driver import Driver
from ryu_app.southbound.optics import Attachment
from topology.answer import Semilightpath
from topology.errors import Invalid, Unknown
from topology.replanning import Plan
from topology.request import Request
from topology.risks import risks_to_keep_off


class Requests:
    def __init__(self, driver: Driver, inventory: Inventory, registry: Registry, channels: Channels) -> None:
        self._driver = driver
        self._inventory = inventory
        self._registry = registry
        self._channels = channels

    def of(self, service: Service, supposing: Mapping[Service, Plan] | None = None) -> Request:
        """The nodes, fibres and services that it names may no longer exist."""
        order, network = service.order, self._channels.network
        source, target = map(self._inventory.name_of, service.end_nodes)
        keys = order.model_dump(include=set(Request.model_fields))
        if order.avoid:
            known = {*network.node_ids, *network.fibre_ids, *(g for f in network.fibres for g in f.srlgs)}
            keys["avoid"] = tuple(name for name in order.avoid if name in known)
        keys["via"] = tuple(
            name for name in order.via if name in network.node_ids and name not in (source, target)
        )
        if order.misfit(network.optics):
            keys |= {"gbps": order.gbps if network.optics else None, "channel": None, "width": None}
        request = Request.model_validate({**keys, "source": source, "target": target})
        return self.kept_apart(request, service.name, supposing)

    def check_names(self, request: Request, name: str | None, coming: Container[str] = ()) -> None:
        for other in request.apart_from:
            if other == name:
                raise Invalid(f"apart_from: service {name!r} cannot be apart from itself")
            if other not in coming:
                try:
                    self._registry.live(other)
                except Unknown as error:
                    raise Unknown(f"apart_from: {error.message}") from None

    def kept_apart(
        self,
        request: Request,
        name: str | None,
        supposing: Mapping[Service, Plan] | None = None,
        ends: Attachment | None = None,
    ) -> Request:
        """From the services that it names and those that name it, as their paths are now; and at its ends."""
        services, naming = self._registry.services, self._registry.naming(name) if name else ()
        if self._driver.traits.whole_ports:
            request = request.model_copy(update={"bidirectional": True})
            ends = services[name].attachment if name in services else ends
            if ends and any(taken := [self._driver.taken_at(port) for port in (ends.source, ends.target)]):
                request = request.without_at_ends(*taken)
        if not (request.apart_from or naming or request.kept_off):
            return request

        def paths_of(service: Service) -> Sequence[Semilightpath]:
            if supposing and service in supposing:
                return supposing[service].paths
            return [self._channels.semilightpath(path) for path in service.paths if path.hold != "released"]

        risks = risks_to_keep_off(
            request.disjoint,
            (request.source, request.target),
            (path for other in request.apart_from if other in services for path in paths_of(services[other])),
            ((path, other.order.disjoint) for other in naming for path in paths_of(other)),
            request.via,
        )
        return request.keeping_off(risks)
