"""Two links may be a parallel pair, or the two directions of one fibre. Only the first protects anything."""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from typing import Any, Literal

from topology.formats.building.coordinates import as_number
from topology.formats.parsing.faults import Place, counted, some

# What a file says of A-B and B-A:
#   "fibres"  each is a fibre (an undirected multigraph)
#   "edges"   each is a fibre, unless every link comes both ways (an undirected graph that may hold parallels)
#   "links"   nothing, so they are one fibre if they are alike or every link comes both ways (a plain list)
Listing = Literal["fibres", "edges", "links"]


@dataclass(slots=True)
class Link:
    a: str
    b: str
    keys: dict[str, Any]
    place: Place
    directed: bool = False

    def __str__(self) -> str:
        return f"{self.a}-{self.b}"


def fold_directions(links: list[Link], listing: Listing, warnings: list[str]) -> list[Link]:
    """One link for each fibre. A directed link that nothing answers becomes a one-way fibre."""
    candidates = [link for link in links if link.a != link.b and not _said_one_way(link)]
    plain = [link for link in candidates if not link.directed]
    ways = Counter((link.a, link.b) for link in plain)
    all_both_ways = all(count == ways[b, a] for (a, b), count in ways.items())

    directed = [link for link in candidates if link.directed]
    pairs = _opposites(directed, unlike_too=True)
    if listing == "links" or (listing == "edges" and all_both_ways):
        pairs += _opposites(plain, unlike_too=all_both_ways)
    if unlike := [str(kept) for kept, other in pairs if _likeness(kept) != _likeness(other)]:
        warnings.append(
            f"the two directions of {counted(len(unlike), 'fibre')} differ ({some(unlike)}): "
            "kept the greater length and cost, and all risk groups and used channels"
        )
    for kept, other in pairs:
        _merge(kept, other)
    if listed_twice := [str(kept) for kept, _ in pairs if not kept.directed]:
        warnings.append(
            f"{counted(len(listed_twice), 'link')} listed once for each direction ({some(listed_twice)}): "
            "each is one fibre; list parallel fibres with their ends in the same order"
        )

    paired = {id(link) for pair in pairs for link in pair}
    single = [link for link in plain if id(link) not in paired]
    ends = {(link.a, link.b) for link in single}
    if listing != "fibres" and (both := [str(k) for k in single if k.a < k.b and (k.b, k.a) in ends]):
        warnings.append(f"links listed in both directions were kept as parallel fibres: {some(both)}")
    if one_way := [link for link in directed if id(link) not in paired and "one_way" not in link.keys]:
        for link in one_way:
            link.keys["one_way"] = True
        warnings.append(
            f"{counted(len(one_way), 'directed link')} with no link back ({some(map(str, one_way))}): "
            "each is a one-way fibre, which only one-way requests can use"
        )
    folded = {id(other) for _, other in pairs}
    return [link for link in links if id(link) not in folded]


def _said_one_way(link: Link) -> bool:
    return str(link.keys.get("one_way")).lower() in ("true", "1", "yes", "y", "t", "on")


def _likeness(link: Link) -> str:
    keys = link.keys
    amounts = [as_number(keys.get(key)) for key in ("km", "cost", "gsnr_db")]
    return repr([*amounts, *(keys.get(key) for key in ("channels", "used", "srlgs", "channel_costs"))])


def _opposites(links: list[Link], unlike_too: bool) -> list[tuple[Link, Link]]:
    """Pairs of opposite links, the earlier first. Those that are alike find each other first."""
    pairs = []
    for must_be_alike in (True, False) if unlike_too else (True,):
        waiting: dict[tuple[str, str, str], deque[Link]] = defaultdict(deque)
        for link in links:
            likeness = _likeness(link) if must_be_alike else ""
            if earlier := waiting.get((link.b, link.a, likeness)):
                pairs.append((earlier.popleft(), link))
            else:
                waiting[link.a, link.b, likeness].append(link)
        single = {id(link) for queue in waiting.values() for link in queue}
        links = [link for link in links if id(link) in single]
    return pairs


def _merge(kept: Link, other: Link) -> None:
    swapped = {"a_port": "b_port", "b_port": "a_port"}
    for key, value in other.keys.items():
        own = kept.keys.setdefault(swapped.get(key, key), value)
        if own == value:
            continue
        if key in ("km", "cost"):
            mine, theirs = as_number(own), as_number(value)
            if mine is not None and mine >= 0 and (theirs is None or not 0 <= theirs <= mine):
                kept.keys[key] = value  # the greater, or the one that the schema must refuse
        elif key == "gsnr_db":
            mine, theirs = as_number(own), as_number(value)
            if mine is not None and (theirs is None or theirs < mine):
                kept.keys[key] = value
        elif key in ("srlgs", "used"):
            both = [part if isinstance(part, list | tuple | set) else [part] for part in (own, value)]
            kept.keys[key] = [*both[0], *both[1]]
