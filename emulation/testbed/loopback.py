"""Ports on 127.0.0.1 for the testbed's servers."""

import socket
import sys
from pathlib import Path

LOOPBACK = "127.0.0.1"


def bound(port: int = 0) -> socket.socket:
    """A socket that keeps the system from giving the port away, yet lets a server listen on it."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        holder.bind((LOOPBACK, port))
    except OSError:
        holder.close()
        raise
    return holder


def address_of(holder: socket.socket) -> str:
    return f"{LOOPBACK}:{holder.getsockname()[1]}"


def is_free(port: int) -> bool:
    try:
        bound(port).close()
    except OSError:
        return False
    return True


def has_listener(port: int) -> bool:
    """Found without connecting, which a controller would take for a switch."""
    address = f"{int.from_bytes(socket.inet_aton(LOOPBACK), sys.byteorder):08X}:{port:04X}"
    return f" {address} 00000000:0000 0A " in Path("/proc/net/tcp").read_text()
