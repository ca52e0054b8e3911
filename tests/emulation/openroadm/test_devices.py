import pytest

from emulation.openroadm.build import Build
from emulation.openroadm.network import OpticalNetwork
from tests.ryu_app.southbound.openroadm.bench import Operator
from tests.ryu_app.southbound.openroadm.snippets import (
    LOCK,
    UNLOCK,
    channel,
    connection,
    edit,
    media_channel,
    signal,
    transponder,
)

RUNNING, CANDIDATE = (
    f"<get-config><source><{name}/></source></get-config>" for name in ("running", "candidate")
)


@pytest.fixture(params=["2.2.1", "7.1"])
def version(request):
    return request.param


@pytest.fixture
def network(version):
    builds = {name: Build(number, name, version, [10, 10], 2, 1) for number, name in enumerate("AB", 1)}
    return OpticalNetwork(builds, [(("A", n), ("B", n)) for n in (1, 2)], lambda _, action: action())


@pytest.fixture
def operator(network):
    return Operator(network.sites["A"].roadm)


def error_of(reply):
    return reply.findtext(".//{*}error-tag"), reply.findtext(".//{*}error-message")


def names(reply):
    return {each.text for each in reply.iterfind(".//{*}interface/{*}name")}


WRONG = {
    "overlap": lambda v: channel(v, "a", 1, 191.35, 191.4) + channel(v, "b", 1, 191.375, 191.425),
    "rests on gone, which does not exist": lambda v: media_channel(v, "a", 1, 191.35, 191.4, on="gone"),
    "needs a supporting interface": lambda v: signal(v, "a", ("DEG1", "L1"), 191.35),
    "does not fit in": lambda v: (
        media_channel(v, "m", 1, 191.35, 191.4) + signal(v, "a", ("DEG1", "L1"), 192, "m")
    ),
    "has no width": lambda v: media_channel(v, "a", 1, 191.4, 191.35),
    "off the grid": lambda v: media_channel(v, "a", 1, 191.351, 191.401),
    "of other frequencies": lambda v: (
        channel(v, "a", 1, 191.35, 191.4) + channel(v, "b", 2, 192, 192.05) + connection("a", "b")
    ),
    "b, does not exist": lambda v: channel(v, "a", 1, 191.35, 191.4) + connection("a", "b"),
    "which does not exist": lambda v: signal(v, "a", ("SRG1", "C9"), 191.35),
    "only one such": lambda v: signal(v, "a", ("SRG1", "C1"), 191.35) + signal(v, "b", ("SRG1", "C1"), 192),
    "is hardware": lambda v: "<degree><degree-number>7</degree-number></degree>",
}


@pytest.mark.parametrize("words", WRONG)
def test_what_hardware_refuses_is_refused_at_the_commit_and_changes_nothing(operator, version, words):
    before = names(operator.do(RUNNING))
    operator.do(edit(WRONG[words](version), "candidate"))
    assert words in error_of(operator.ask("<commit/>"))[1]
    assert words in error_of(operator.ask(edit(WRONG[words](version))))[1]
    assert names(operator.do(RUNNING)) == before


def test_an_interface_that_another_rests_on_cannot_go(operator, version):
    operator.do(edit(channel(version, "a", 1, 191.35, 191.4)))
    reply = operator.ask(edit('<interface nc:operation="delete"><name>a-mc</name></interface>'))
    assert error_of(reply) == ("data-missing", "interface a rests on a-mc, which does not exist")


def test_the_other_versions_leaves_are_unknown(operator, version):
    reply = operator.ask(edit(channel("7.1" if version == "2.2.1" else "2.2.1", "a", 1, 191.35, 191.4)))
    assert error_of(reply)[0] == "unknown-element"


def test_a_lock_keeps_others_out_and_ends_with_its_session_and_its_changes(network, operator, version):
    other, change = (
        Operator(network.sites["A"].roadm),
        edit(channel(version, "a", 1, 191.35, 191.4), "candidate"),
    )
    operator.do(LOCK)
    operator.do(change)
    assert "a" in names(other.do(CANDIDATE)) - names(other.do(RUNNING))
    tags = [error_of(other.ask(call))[0] for call in (LOCK, change, "<commit/>", UNLOCK)]
    assert tags == ["lock-denied", "in-use", "in-use", "operation-failed"]
    operator.session.end()
    other.do(LOCK)
    assert "a" not in names(other.do(CANDIDATE))


def test_a_subtree_filter_selects_by_content_and_by_name(operator):
    wanted = "<interface><name>OTS-DEG2-TTP-TXRX</name><supporting-port/></interface><info><node-id/></info>"
    device = f'<org-openroadm-device xmlns="http://org/openroadm/device">{wanted}</org-openroadm-device>'
    reply = operator.do(f"<get><filter>{device}</filter></get>")
    assert list(reply.itertext()) == ["OTS-DEG2-TTP-TXRX", "L1", "ROADM-1"]


def test_light_needs_a_continuous_path_at_the_transponders_frequency(network, version):
    def tune(node, centre):
        Operator(network.sites[node].shelf).do(edit(transponder(version, 1, centre)))

    def arrivals():
        return [path.client for path in network.lightpaths().get(("A", 1), ())]

    ports = channel(version, "line", 1, 191.35, 191.4) + signal(version, "pp", ("SRG1", "C1"), 191.375)
    for node, way in (("A", ("pp", "line")), ("B", ("line", "pp"))):
        tune(node, 191.375)
        assert not arrivals()
        Operator(network.sites[node].roadm).do(edit(ports + connection(*way)))
    assert arrivals() == [("B", 1)] and ("B", 1) not in network.lightpaths()
    for node in "AB":
        tune(node, 191.4)
        assert not arrivals()
        tune(node, 191.375)
    off = "<connection-name>line-pp</connection-name><opticalControlMode>off</opticalControlMode>"
    roadm = Operator(network.sites["B"].roadm)
    roadm.do(edit(f"<roadm-connections>{off}</roadm-connections>", "candidate"))
    assert arrivals()
    roadm.do("<commit/>")
    assert not arrivals()
