"""The built-in networks, from the topohub package."""

from typing import Any

# The SNDlib networks whose coordinates are true degrees. The rest (india35 and brain among them) place
# their nodes on a drawing, so the distances that topohub works out for them mean nothing.
_SNDLIB = [
    "abilene",
    "cost266",
    "dfn-bwin",
    "dfn-gwin",
    "geant",
    "germany50",
    "janos-us",
    "janos-us-ca",
    "nobel-eu",
    "nobel-germany",
    "nobel-us",
    "pdh",
    "polska",
]
_GABRIEL_SIZES = (*range(5, 100, 5), *range(100, 501, 25))

BUILT_IN = {name: f"sndlib/{name}" for name in _SNDLIB} | {
    f"gabriel-{size}": f"gabriel/{size}/0" for size in _GABRIEL_SIZES
}


def built_in(name: str) -> dict[str, Any]:
    """The network in our file's shape."""
    import topohub

    data = topohub.get(BUILT_IN[name], use_names=True)
    axes = ("lon", "lat") if name in _SNDLIB else ("x", "y")
    return {
        "name": name,
        "nodes": [
            {"name": node["id"], **dict(zip(axes, node["pos"], strict=True))} for node in data["nodes"]
        ],
        "fibres": [{"a": edge["source"], "b": edge["target"], "km": edge["dist"]} for edge in data["edges"]],
        "demands": [
            {"source": source, "target": target, "value": value}
            for source, row in data["graph"]["demands"].items()
            for target, value in row.items()
        ],
    }
