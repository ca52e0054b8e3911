"""One private Open vSwitch: a database server and a switch daemon in a directory of their own."""

import json
import os
import shutil
import socket
import subprocess
import sysconfig

from emulation.testbed.waiting import PATIENCE, wait_for
from emulation.testbed.workspace import Process, Workspace, last_lines
from topology.errors import Unavailable

_PACKAGES = {"mnexec": "mininet", "ip": "iproute2", "etcd": "etcd-server"}


def program(name: str) -> str:
    """Find a system program, also where an ordinary user's PATH does not look."""
    places = [*os.get_exec_path(), sysconfig.get_path("scripts"), "/usr/local/sbin", "/usr/sbin", "/sbin"]
    if found := shutil.which(name, path=os.pathsep.join(places)):
        return found
    package = _PACKAGES.get(name, "openvswitch-switch")
    raise Unavailable(f"the testbed needs {name}; on Debian or Ubuntu: sudo apt install {package}")


def control_request(command: str, *arguments: str) -> bytes:
    """What ovs-appctl would send. Starting that program takes longer than a whole failover."""
    return json.dumps({"id": 0, "method": command, "params": arguments}).encode()


class Daemon:
    def __init__(self, workspace: Workspace, number: int) -> None:
        self._workspace = workspace
        self.path = workspace.path / f"ovs{number}"
        self.control_socket = str(self.path / "vswitchd.ctl")
        self._database = str(self.path / "db.sock")
        places = ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR")
        self._environment = {**os.environ, **dict.fromkeys(places, str(self.path))}
        self.pid = 0

    def start(self) -> None:
        self.path.mkdir()
        store = str(self.path / "conf.db")
        self.run("ovsdb-tool", "create", store)
        self._serve(self._database, "ovsdb-server", store, f"--remote=punix:{self._database}")
        settings = ("n-handler-threads=1", "n-revalidator-threads=1")
        self.vsctl(
            "--no-wait", "init", "--", "set", "Open_vSwitch", ".", *(f"other_config:{s}" for s in settings)
        )
        self.pid = self._serve(
            self.control_socket,
            "ovs-vswitchd",
            f"unix:{self._database}",
            f"--unixctl={self.control_socket}",
            "--pidfile",
            "--enable-dummy",
            "--disable-system",
            "--disable-system-route",
        ).pid

    def _serve(self, address: str, name: str, *arguments: str) -> Process:
        log = self.path / f"{name}.log"
        command = [program(name), *arguments, "-vsyslog:off"]
        process = self._workspace.spawn_logged(command, log, self._environment)

        def listening() -> bool:
            if process.poll() is not None:
                raise Unavailable(f"{name} did not start:\n{last_lines(log)}")
            with socket.socket(socket.AF_UNIX) as probe:
                return probe.connect_ex(address) == 0

        wait_for(listening, f"{name} to start")
        return process

    def run(self, name: str, *arguments: str, stdin: str = "") -> str:
        command = [program(name), "-vsyslog:off", *arguments]
        try:
            done = subprocess.run(
                command,
                env=self._environment,
                input=stdin,
                capture_output=True,
                errors="replace",
                timeout=PATIENCE,
            )
        except subprocess.TimeoutExpired:
            raise Unavailable(f"{name} got no answer from Open vSwitch in {PATIENCE:g} s") from None
        if done.returncode:
            raise Unavailable(done.stderr.strip() or f"{name} ended with status {done.returncode}")
        return done.stdout

    def vsctl(self, *arguments: str) -> str:
        return self.run("ovs-vsctl", f"--db=unix:{self._database}", *arguments)

    def appctl(self, command: str, *arguments: str) -> str:
        received = b""
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(PATIENCE)
                connection.connect(self.control_socket)
                connection.sendall(control_request(command, *arguments))
                while chunk := connection.recv(1 << 20):
                    received += chunk
                    try:
                        reply = json.loads(received)
                    except ValueError:
                        continue
                    if reply.get("error"):
                        raise Unavailable(f"{command}: {reply['error'].strip()}")
                    return str(reply["result"])
        except OSError as error:
            raise Unavailable(f"{command}: Open vSwitch does not answer: {error}") from None
        raise Unavailable(f"{command}: Open vSwitch closed the connection")
