"""What follows each change to a service: its ends are steered, it is stored, and subscribers are told."""

from ryu_app.control.effects import Outbox
from ryu_app.control.services.channels import Channels
from ryu_app.control.services.paths import Paths
from ryu_app.control.services.registry import Registry
from ryu_app.control.services.service import Service
from ryu_app.control.services.views import service_view

_NEWS = {
    "failover": "failed over",
    "path_lost": "lost a path",
    "repaired": "has a repaired path",
    "reprotected": "is protected again",
    "rerouted": "was routed afresh",
    "switched": "was switched",
    "reverted": "reverted",
    "moved": "was moved",
}


class Changes:
    def __init__(self, outbox: Outbox, registry: Registry, channels: Channels, paths: Paths) -> None:
        self._outbox = outbox
        self._registry = registry
        self._channels = channels
        self._paths = paths

    def take_up(self, service: Service, reason: str) -> None:
        self._paths.steer(service)
        if service.stored:
            self._registry.save(service)
        if service.stage == "live":
            news = f"{_NEWS[reason]}: {service.state}, on its {service.arrangement.active}"
            self.announce("service_changed", service, news, reason=reason)

    def announce(self, kind: str, service: Service, news: str, **keys: str) -> None:
        view = service_view(self._channels, service)
        self._outbox.announce(kind, f"service {service.name} {news}", name=service.name, service=view, **keys)
