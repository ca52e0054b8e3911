"""The controller's process."""

import socket
import sys
import sysconfig
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from emulation.testbed.plant_link import python_environment
from emulation.testbed.waiting import wait_for
from emulation.testbed.workspace import Process, Workspace, kill, last_lines
from topology.errors import Unavailable

RUNTIMES = ("auto", "ryu", "os-ken")
_LOOPBACK = "127.0.0.1"
# Only an environment made by ./run setup loads the fix that ryu-manager needs by itself.
_WITH_FIX = (
    "import runpy, sys, ryu_app.ryu_fix as fix; fix.install(); "
    "del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')"
)


def ryu_manager() -> Path | None:
    """The ryu-manager of this Python environment, if it has one."""
    script = Path(sysconfig.get_path("scripts"), "ryu-manager")
    return script if script.exists() and find_spec("ryu") else None


def _bound(port: int) -> socket.socket:
    """A socket that keeps the system from giving the port away, yet lets a server listen on it."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        holder.bind((_LOOPBACK, port))
    except OSError:
        holder.close()
        raise
    return holder


def is_free(port: int) -> bool:
    try:
        _bound(port).close()
    except OSError:
        return False
    return True


def _has_listener(port: int) -> bool:
    """Found without connecting, which a controller would take for a switch."""
    address = f"{int.from_bytes(socket.inet_aton(_LOOPBACK), sys.byteorder):08X}:{port:04X}"
    return f" {address} 00000000:0000 0A " in Path("/proc/net/tcp").read_text()


class Controller:
    """`environment` and `arguments` may be changed before the next `start`."""

    def __init__(
        self,
        workspace: Workspace,
        runtime: str,
        environment: Mapping[str, str],
        arguments: Sequence[str],
        rpc_port: int,
        on_restart: Callable[[bool], None],
    ) -> None:
        self.runtime = runtime if runtime != "auto" else "ryu" if ryu_manager() else "os-ken"
        if self.runtime == "ryu" and not ryu_manager():
            raise Unavailable(
                "ryu-manager is not installed in this Python environment; ./run setup does that"
            )
        try:
            self._holders = [_bound(rpc_port), _bound(0)]
        except (OSError, OverflowError) as error:
            raise Unavailable(f"cannot use port {rpc_port} for RPC: {error}") from None
        self._ports = [holder.getsockname()[1] for holder in self._holders]
        self.rpc, self.openflow = (f"{_LOOPBACK}:{port}" for port in self._ports)
        self.environment = {
            "TWINLIGHT_RPC": self.rpc,
            "TWINLIGHT_STATE_DIR": str(workspace.path / "state"),
            **environment,
        }
        self.arguments = list(arguments)
        self._log = workspace.path / "controller.log"
        self._workspace, self._on_restart = workspace, on_restart
        self._process: Process | None = None

    @property
    def state_dir(self) -> Path:
        return Path(self.environment["TWINLIGHT_STATE_DIR"])

    @property
    def pid(self) -> int | None:
        """None unless it is running."""
        return self._process.pid if self._process and self._process.poll() is None else None

    def log(self) -> str:
        """All that it has printed, over every start."""
        return self._log.read_text(errors="replace")

    def kill(self) -> None:
        """SIGKILL. The switches keep their tables."""
        if self._process:
            kill(self._process)
            self._process = None

    def start(self, wait: bool = True) -> None:
        """Start again on the same ports and state directory, and by default wait until it is ready."""
        if self.pid is None:
            self.launch()
            self._on_restart(wait)

    def launch(self) -> None:
        if self.runtime == "ryu":
            listen = ["--ofp-listen-host", _LOOPBACK, "--ofp-tcp-listen-port", str(self._ports[1])]
            command = [str(ryu_manager()), *listen, *self.arguments, "ryu_app.app"]
            if "ryu_app.ryu_fix" not in sys.modules:
                command = ["-P", "-c", _WITH_FIX, *command]
        else:
            command = ["-P", "-m", "twinlight", "controller", "--runtime", "os-ken"]
            command += ["--openflow", self.openflow, *self.arguments]
        # The user's settings for some other controller must not point this one at its files or ports.
        inherited = {
            name: value
            for name, value in python_environment().items()
            if not name.startswith("TWINLIGHT_") or name == "TWINLIGHT_FAILOVER"
        }
        environment = {**inherited, "PYTHONUNBUFFERED": "1", **self.environment}
        self._process = self._workspace.spawn_logged([sys.executable, *command], self._log, environment)

    def check_alive(self) -> None:
        if self.pid is None:
            raise Unavailable(f"the controller is not running. The end of its log:\n{last_lines(self._log)}")

    def wait_listening(self) -> None:
        def listening() -> bool:
            self.check_alive()
            return _has_listener(self._ports[1])

        wait_for(listening, "the controller to listen for switches")

    def close(self) -> None:
        self.kill()
        for holder in self._holders:
            holder.close()
