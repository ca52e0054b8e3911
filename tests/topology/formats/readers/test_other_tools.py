"""Net2Plan, Flex Net Sim and GNPy's service files."""

import json

import pytest

from topology.channels import channels_in
from topology.errors import Invalid
from topology.formats import load_network
from topology.formats.requests import read_requests

NODES = '<node id="0" name="A"/><node id="1" name="B"/>'
LINKS = (
    '<link id="{}" originNodeId="0" destinationNodeId="1" lengthInKm="50" capacity="8"/>'
    '<link id="{}" originNodeId="1" destinationNodeId="0" lengthInKm="50" capacity="8"/>'
)
DEMAND = '<demand id="9" ingressNodeId="0" egressNodeId="1" offeredTraffic="3"/>'
FIRST_LAYOUT = """<network name="old"><physicalTopology><node name="A"/><node name="B"/>
<link originNodeId="0" destinationNodeId="1" linkLengthInKm="50"/>
<link originNodeId="1" destinationNodeId="0" linkLengthInKm="50"/></physicalTopology>
<demandSet><demandEntry ingressNodeId="0" egressNodeId="1" offeredTrafficInErlangs="3"/></demandSet>
<srgInfo><srg name="duct"><linkEntry id="1"/></srg></srgInfo></network>"""


def two_layers(version, lower, rest=""):
    upper = f'<layer id="1" name="IP">{LINKS.format(2, 3)}{LINKS.format(6, 7)}</layer>'
    layers = f'{upper}<layer id="0" {lower}>{LINKS.format(4, 5)}{DEMAND}</layer>'
    return f'<network version="{version}">{NODES}{layers}{rest}</network>'


@pytest.mark.parametrize(
    "text",
    [
        FIRST_LAYOUT,
        *(
            two_layers(n, 'name="WDM"', '<srg name="duct"><link layerId="0" linkId="4"/></srg>')
            for n in (2, 3)
        ),
        *(two_layers(n, 'name="WDM"', '<srg name="duct" nodes="" links="4 5"/>') for n in (4, 5, 6)),
    ],
)
def test_each_version_of_net2plan(load, text):
    network = load(text)
    assert [(f.a, f.b, f.km, f.srlgs, f.one_way) for f in network.fibres] == [
        ("A", "B", 50, ("duct",), False)
    ]
    assert network.demands == {("A", "B"): 3}


def test_the_layer_is_the_optical_one_or_the_lowest_or_the_one_named(load, refusal, tmp_path):
    assert load(two_layers(6, 'name="WDM"')).fibres[0].channels.bit_count() == 8
    coupled = two_layers(6, 'name="L0"', '<layerCouplingDemand lowerLayerDemandId="9" upperLayerLinkId="2"/>')
    assert "read layer L0, and not IP (4 links, 0 demands)" in load(coupled).warnings
    assert "the fibres could be those of IP, L0: add #" in refusal(two_layers(6, 'name="L0"'))
    assert len(load_network(f"{tmp_path}/sample#IP").fibres) == 2


def test_what_a_risk_group_holds_besides_fibres_is_named(load):
    warnings = load(two_layers(6, 'name="WDM"', '<srg name="flood" nodes="1" links="4"/>')).warnings
    assert any("1 risk group (flood), only the fibres listed were read" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("slots", "named"), [(3, False), ([[3, 9], [9]], True), ({"L": [[9]], "C": [[3]]}, True)]
)
def test_flex_net_sim_s_slots_are_channels(load, slots, named):
    links = [{"id": a, "src": a, "dst": 1 - a, "lenght": 70, "slots": slots} for a in (0, 1)]
    network = load(json.dumps({"nodes": [{"id": 0}, {"id": 1}], "links": links}))
    assert [(fibre.km, channels_in(fibre.channels)) for fibre in network.fibres] == [(70, [1, 2, 3])]
    assert bool(network.warnings) == named


@pytest.fixture
def services(tmp_path):
    def read(*hops, **svec):
        route = [
            {
                "explicit-route-usage": f"route-{usage}-ero",
                "num-unnum-hop": {"node-id": uid, "hop-type": kind},
            }
            for usage, uid, kind in hops
        ]
        requests = [{"request-id": n, "source": "trx Seattle", "destination": "trx Ithaca"} for n in (1, 2)]
        requests[0] |= {"explicit-route-objects": {"route-object-include-exclude": route}, "colour": "red"}
        data = {
            "path-request": requests,
            "synchronization": [{"svec": {"request-id-number": [1, 2], **svec}}],
        }
        (path := tmp_path / "services").write_text(json.dumps(data, indent=1))
        lines = read_requests(path, load_network("nobel-us"), {}, warnings := [])
        return [request for _, request in lines], " ".join(warnings)

    return read


def test_what_gnpy_asks_for_is_honoured_or_named(services):
    hops = [
        ("include", "roadm Boulder", "STRICT"),
        ("include", "edfa 7", "LOOSE"),
        ("exclude", "roadm Houston", ""),
    ]
    (first, second), warnings = services(*hops, disjointness="link srlg", relaxable=True)
    assert (first.via, first.avoid, first.protection) == (("Boulder",), ("Houston",), "none")
    assert (second.apart_from, set(second.disjoint)) == (("1",), {"fibre", "srlg"})
    assert all(
        words in warnings for words in ("colour", "the loose hops edfa 7", "would let that be relaxed")
    )


def test_what_gnpy_insists_on_and_cannot_be_had_is_refused(services):
    with pytest.raises(Invalid, match=r"line \d+: the path must pass 'edfa 7', which is no node"):
        services(("include", "edfa 7", "STRICT"))
    with pytest.raises(Invalid, match="disjointness is one or more of link, node and srlg, not 'duct'"):
        services(disjointness="duct")
