"""HOST:PORT, as settings and options give it."""

import ipaddress

from topology.errors import Invalid

DEFAULT_OPENFLOW = "127.0.0.1:6653"
DEFAULT_RPC = "127.0.0.1:6680"


def parse_address(text: str) -> tuple[str, int]:
    host, _, port = text.strip().rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if not host or not port.isdecimal() or len(port) > 5 or int(port) > 65535:
        raise Invalid(f"{text!r} is not an address: write HOST:PORT, such as {DEFAULT_RPC}")
    return host, int(port)


def parse_addresses(text: str) -> list[str]:
    """One address, or several with commas between."""
    addresses = list(dict.fromkeys(map(str.strip, text.split(","))))
    for address in addresses:
        parse_address(address)
    return addresses


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
