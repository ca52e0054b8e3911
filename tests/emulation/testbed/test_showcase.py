import twinlight
from emulation.testbed.showcase import needing_conversion, protectable_pairs
from topology.model import Fibre, Network, Node


def network_of(*links):
    names = sorted({name for link in links for name in link})
    nodes = [Node(name, dpid) for dpid, name in enumerate(names, start=1)]
    return Network(nodes, [Fibre(f"f{place}", *link) for place, link in enumerate(links)])


def test_pairs_avoid_bridges_and_the_furthest_come_first():
    pairs = protectable_pairs(network_of("ab", "bc", "cd", "da", "de", "ef", "xy", "xy"))
    assert pairs[:2] == [("a", "c"), ("b", "d")]
    assert ("x", "y") in pairs
    assert not {"e", "f"} & {name for pair in pairs for name in pair}


def test_a_tree_has_no_pair():
    assert protectable_pairs(network_of("ab", "bc", "bd")) == []


def test_the_staged_network_converts_on_both_paths():
    network = twinlight.load_network("nobel-us")
    pair = protectable_pairs(network)[0]
    staged, sentence = needing_conversion(network, *pair)
    answer = twinlight.route(staged, *pair)
    assert len(set(answer.primary.channels)) == len(set(answer.backup.channels)) == 2
    assert all(name in sentence for name in pair)
