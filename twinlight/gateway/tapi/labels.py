"""What T-API says of a service that the controller has no key for. It is stored in the service's labels."""

from collections.abc import Mapping

_PREFIX = "tapi/"
# The order gave no direction. It is carried both ways, until the way back is ordered by itself.
UNDIRECTED = f"{_PREFIX}undirected"


def local_id_label(role: str) -> str:
    return f"{_PREFIX}{role}/local-id"


def name_labels(owner: str, names: Mapping[str, str]) -> dict[str, str]:
    """`owner` is `service`, `source` or `target`."""
    return {f"{_PREFIX}{owner}/name/{kind}": value for kind, value in names.items()}


def names_in(labels: Mapping[str, str], owner: str) -> dict[str, str]:
    prefix = f"{_PREFIX}{owner}/name/"
    return {key.removeprefix(prefix): value for key, value in labels.items() if key.startswith(prefix)}
