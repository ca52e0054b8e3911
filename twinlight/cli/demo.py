"""`twinlight demo`."""

import shutil
import time
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from topology.errors import Blocked, Invalid, Unavailable
from twinlight.cli import emulate
from twinlight.cli.options import (
    ChannelsOption,
    ConversionOption,
    JsonOption,
    LinksOption,
    NetworkArgument,
    OpticsOption,
    open_network,
)
from twinlight.output import print_answer, print_json, say

if TYPE_CHECKING:
    from emulation.testbed import Testbed

app = typer.Typer()

_USUAL_NETWORK = "nobel-us"
_RATE = 500
_PAIRS_TRIED = 200
_SHORT_BACKUP = 8


@app.command()
def demo(
    network: NetworkArgument = _USUAL_NETWORK,
    channels: ChannelsOption = None,
    conversion: ConversionOption = None,
    optics: OpticsOption = None,
    links: LinksOption = None,
    stay: Annotated[
        bool, typer.Option("--stay", help="Afterwards, serve the web page until Ctrl-C.")
    ] = False,
    http: emulate.HttpOption = None,
    runtime: emulate.RuntimeOption = "auto",
    hosts: emulate.HostsOption = None,
    standby: Annotated[
        bool, typer.Option("--standby", help="Run two controllers, and kill the active one before the cut.")
    ] = False,
    devices: emulate.DevicesOption = "openflow",
    as_json: JsonOption = False,
) -> None:
    """Set up a protected service on an emulated network, cut a fibre under traffic, and measure the outage."""
    from emulation.testbed import Testbed
    from emulation.testbed.showcase import needing_conversion, protectable_pairs

    if http and not stay:
        raise Invalid("--http needs --stay")
    tell: Callable[[str], None] = (lambda _: None) if as_json else say
    plan = open_network(network, channels, conversion, optics, links)
    pairs = protectable_pairs(plan)[:_PAIRS_TRIED]
    if not pairs:
        raise Blocked(f"no two nodes of {network} have two disjoint routes between them", "no_route")
    staging = None
    if network == _USUAL_NETWORK and channels is None and conversion is None and optics is None:
        plan, staging = needing_conversion(plan, *pairs[0])
    rpc_port = emulate.usual_rpc_port() if stay else 0
    testbed = Testbed(
        plan,
        hosts=hosts,
        controller=emulate.checked_runtime(runtime),
        rpc_port=rpc_port,
        standby=standby,
        devices=devices,
    )

    tell(f"Starting {network} ...")
    with emulate.unwinding_on_signals(), testbed:
        tell(emulate.description(testbed))
        if staging:
            tell(staging)
        service = testbed.client.create(
            *_best_pair(testbed, pairs), name="demo", protection="shared" if standby else "dedicated"
        )
        if not as_json:
            say()
            print_answer(service)
        if devices != "openflow":
            _tell_of_regenerators(testbed, service, tell)
        result = {
            "network": network,
            "runtime": testbed.controller.runtime,
            "devices": devices,
            "hosts": testbed.has_hosts,
            "service": service,
            **(_kill_under_traffic(testbed, service, tell) if standby else {}),
            **_cut_under_traffic(testbed, service, tell),
        }
        if stay:
            for controller in testbed.controllers:
                controller.start()
            _stay(testbed, http, result if as_json else None)
        elif as_json:
            print_json(result)


def _best_pair(testbed: "Testbed", pairs: Sequence[tuple[str, str]]) -> tuple[str, str]:
    """The first that can be routed with a short backup, or else the one with the shortest."""
    hops = {}
    for pair in pairs:
        if backup := testbed.client.call("compute", source=pair[0], target=pair[1]).get("backup"):
            hops[pair] = len(backup["fibres"])
            if hops[pair] <= _SHORT_BACKUP:
                break
    return min(hops, key=hops.__getitem__, default=pairs[0])


def _tell_of_regenerators(
    testbed: "Testbed", service: Mapping[str, Any], tell: Callable[[str], None]
) -> None:
    for node in (conversion["node"] for conversion in service["primary"]["conversions"]):
        tell(f"\nAt {node} the primary is dropped to a regenerator, and added again. Its ROADM has:")
        for name in testbed.site(node).tables().connections:
            tell(f"  {name}")


def _kill_under_traffic(
    testbed: "Testbed", service: Mapping[str, Any], tell: Callable[[str], None]
) -> dict[str, Any]:
    active = testbed.controller
    tell(
        f"\nIts backup is shared, so only a controller can light it. Killing the active one, at {active.rpc} ..."
    )
    with testbed.stream(service, rate=_RATE) as stream:
        if not stream.flows():
            raise Unavailable("the service carried no traffic even before the kill")
        stream.reset()
        started = time.perf_counter()
        active.kill()
        # Any change will do: only the active controller acknowledges one.
        testbed.client.switch("demo", "primary")
        seconds = time.perf_counter() - started
    report = stream.report()
    tell(
        f"Takeover: {seconds:.2f} s, until the standby at {testbed.controller.rpc} acknowledged a change. "
        f"Lost {report.lost} of {report.sent} frames."
    )
    return {
        "takeover_ms": round(seconds * 1000, 1),
        "takeover_sent": report.sent,
        "takeover_lost": report.lost,
    }


def _cut_under_traffic(
    testbed: "Testbed", service: Mapping[str, Any], tell: Callable[[str], None]
) -> dict[str, Any]:
    from emulation.testbed.waiting import holds_within, wait_for

    nodes, fibres = service["primary"]["nodes"], service["primary"]["fibres"]
    middle = len(fibres) // 2
    tell(
        f"\nSending {_RATE} frames a second each way, and cutting the fibre "
        f"from {nodes[middle]} to {nodes[middle + 1]} ..."
    )
    report = testbed.measure_outage(service, fibres[middle], rate=_RATE)
    if report.strays:
        raise Unavailable(f"{report.strays} frames were changed, or came out of the wrong port")
    wait_for(lambda: testbed.client.get("demo")["active"] == "backup", "the move to the backup", 5)
    tell(
        f"Outage: {report.longest_gap * 1000:.1f} ms (the longest gap between frames, which leave "
        f"{1000 / _RATE:g} ms apart). Lost {report.lost} of {report.sent} frames."
    )
    # A new standby takes a moment to compute, and there may be none.
    holds_within(lambda: testbed.client.get("demo")["state"] == "protected", 2)
    after = testbed.client.get("demo")
    tell("Traffic now takes the backup.")
    if after["state"] == "protected":
        tell(f"The service is protected again, by {' > '.join(after['primary']['nodes'])}.")
    if testbed.has_hosts and shutil.which("ping"):
        ping = testbed.run(nodes[0], ["ping", "-c1", "-w5", "-s1472", testbed.address(nodes[-1])])
        if ping.returncode:
            raise Unavailable(f"a ping did not cross the backup:\n{ping.stdout}")
        tell(f"The host at {nodes[0]} pings the host at {nodes[-1]} with full-size frames.")
    return {
        "cut": fibres[middle],
        "outage_ms": round(report.longest_gap * 1000, 3),
        "rate": _RATE,
        "sent": report.sent,
        "lost": report.lost,
        "active": after["active"],
        "state": after["state"],
    }


def _stay(testbed: "Testbed", http: str | None, result: dict[str, Any] | None) -> None:
    from twinlight.gateway import serving_testbed

    with serving_testbed(testbed, http) as url:
        if result:
            emulate.stay(lambda: print_json({**result, "url": url, "rpc": testbed.client.address}))
        else:
            emulate.stay(lambda: say(f"\n{emulate.addresses(testbed, url)}\nCtrl-C stops the testbed."))
