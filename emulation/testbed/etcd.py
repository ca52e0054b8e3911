"""A private etcd on loopback."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing

from emulation.testbed.loopback import address_of, bound, has_listener
from emulation.testbed.ovs import program
from emulation.testbed.server import Server
from emulation.testbed.waiting import wait_for
from emulation.testbed.workspace import Workspace
from ryu_app.store.etcd.api import Etcd
from ryu_app.store.etcd.location import SCHEME, Location
from topology.errors import Unavailable


class Member(Server):
    """`arguments` may be changed before the next `start`."""

    def __init__(self, workspace: Workspace, name: str) -> None:
        super().__init__(workspace, "etcd", workspace.path / f"{name}.log")
        self.name = name
        self.arguments: list[str] = []
        self._holders = [bound(), bound()]
        self.address, self.peer_address = map(address_of, self._holders)

    def start(self) -> None:
        if self.pid is None:
            # etcd refuses to start if a variable says what an argument does.
            environment = {name: value for name, value in os.environ.items() if not name.startswith("ETCD_")}
            # Debian builds it for more processors than etcd 3.4 admits to.
            environment["ETCD_UNSUPPORTED_ARCH"] = {"aarch64": "arm64"}.get(os.uname().machine, "")
            place = ["--name", self.name, "--data-dir", str(self._workspace.path / self.name)]
            self._spawn([program("etcd"), *place, *self.arguments], environment)

    @property
    def listens(self) -> bool:
        self.check_alive()
        return has_listener(self._holders[0].getsockname()[1])

    def close(self) -> None:
        self.kill()
        for holder in self._holders:
            holder.close()


class Cluster:
    """`reach` gives the address at which the others are to dial a member, such as a proxy's."""

    def __init__(
        self,
        workspace: Workspace,
        size: int = 1,
        arguments: Sequence[str] = (),
        scheme: str = "http",
        reach: Callable[[Member], str] = lambda member: member.peer_address,
    ) -> None:
        self.members = [Member(workspace, f"etcd{number}") for number in range(size)]
        peers = {member.name: f"http://{reach(member)}" for member in self.members}
        for member in self.members:
            member.arguments = [
                f"--listen-client-urls={scheme}://{member.address}",
                f"--advertise-client-urls={scheme}://{member.address}",
                f"--listen-peer-urls=http://{member.peer_address}",
                f"--initial-advertise-peer-urls={peers[member.name]}",
                f"--initial-cluster={','.join(map('='.join, peers.items()))}",
                *arguments,
            ]

    def url(self, prefix: str = "twinlight") -> str:
        return f"{SCHEME}{','.join(member.address for member in self.members)}/{prefix}"

    def start(self) -> None:
        for member in self.members:
            member.start()

    def wait_ready(self, location: Location | None = None) -> None:
        def answers() -> bool:
            try:
                return all(member.listens for member in self.members) and bool(etcd.transact([], []))
            except Unavailable:
                for member in self.members:
                    member.check_alive()
                return False

        with closing(Etcd(location or Location.of(self.url()), timeout=1.0)) as etcd:
            wait_for(answers, "etcd to start")

    def close(self) -> None:
        for member in self.members:
            member.close()
