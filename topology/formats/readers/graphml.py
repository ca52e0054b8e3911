"""GraphML, as the Topology Zoo, networkx, Gephi and yEd write it."""

from typing import Any

from topology.formats.building.coordinates import as_number
from topology.formats.building.directions import listing_of
from topology.formats.building.draft import Draft
from topology.formats.parsing.faults import Fault, counted, some
from topology.formats.parsing.limits import MAX_COLUMNS
from topology.formats.parsing.markup import Element


def read_graphml(root: Element) -> Draft:
    graphs = root.named("graph")
    if len(graphs) != 1:
        raise Fault(f"a file holds one graph, and this has {len(graphs)}", (*graphs, root, root)[1].line)
    [graph] = graphs
    for hyperedge in graph.find_all("hyperedge"):
        raise Fault("a hyperedge is not a fibre: join its ends to a node of their own", hyperedge.line)
    keys = _Keys(root)
    about = keys.attributes(graph)
    # yEd calls every drawing directed, arrows or not.
    from_yed = any("yfiles.type" in key.attributes for key in root.named("key"))
    draft = Draft(listing_of(about.get("multigraph")), about.get("label") or about.get("name") or "")
    edges = list(graph.find_all("edge"))
    ends = {edge.attributes.get(end) for edge in edges for end in ("source", "target")}
    groups = []
    for node in graph.find_all("node"):
        key = node.attributes.get("id")
        if node.named("graph") and key not in ends:
            groups.append(str(key))
        else:
            draft.add_node(key, _drawn(node) | keys.attributes(node), node.line)
    if groups:
        draft.warnings.append(
            f"kept the nodes inside {counted(len(groups), 'group')}, not the groups: {some(groups)}"
        )
    by_default = "true" if graph.attributes.get("edgedefault") == "directed" and not from_yed else "false"
    for edge in edges:
        source, target = edge.attributes.get("source"), edge.attributes.get("target")
        directed = edge.attributes.get("directed", by_default) in ("true", "1")
        draft.add_link(source, target, keys.attributes(edge), edge.line, directed)
    return draft


class _Keys:
    """The declared attributes: their names, and the defaults for each kind of element."""

    def __init__(self, root: Element) -> None:
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.named("key"):
            name = key.attributes.get("attr.name", key.attributes.get("id", ""))
            self._names[key.attributes.get("id", "")] = name
            for kind, defaults in self._defaults.items():
                if key.attributes.get("for", "all") in (kind, "all") and (default := key.text_of("default")):
                    defaults[name] = default
            if len(self._names) > MAX_COLUMNS:
                raise Fault(f"more than {MAX_COLUMNS:,} keys, which is the limit", key.line)

    def attributes(self, element: Element) -> dict[str, str]:
        given = {data.attributes.get("key", ""): data.text for data in element.named("data")}
        own = {self._names.get(key, key): text for key, text in given.items() if text}
        return self._defaults[element.tag] | own


def _drawn(node: Element) -> dict[str, Any]:
    """yEd keeps the label and the place in its own elements, with y downwards."""
    found: dict[str, Any] = {}
    for data in node.named("data"):
        for label in data.find_all("NodeLabel"):
            found.setdefault("label", label.text)
        for box in data.find_all("Geometry"):
            x, y = (as_number(box.attributes.get(axis)) for axis in "xy")
            if x is not None and y is not None:
                found |= {"x": x, "y": -y}
    return found
