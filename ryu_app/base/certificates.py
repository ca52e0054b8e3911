"""TLS contexts from PEM files."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from topology.errors import Invalid

File = str | Path | None


def server_context(cert: str | Path, key: File, ca: File) -> ssl.SSLContext:
    """With `ca`, a peer must show a certificate that it signed."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    with _using(cert, key, ca):
        context.load_cert_chain(cert, key)
        if ca:
            context.load_verify_locations(ca)
            context.verify_mode = ssl.CERT_REQUIRED
    return context


def client_context(ca: File, cert: File, key: File) -> ssl.SSLContext | None:
    """Either `ca` or `cert` turns TLS on."""
    if not (ca or cert):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with _using(ca, cert, key):
        if ca:
            context.load_verify_locations(ca)
        else:
            context.load_default_certs()
        if cert:
            context.load_cert_chain(cert, key)
    return context


@contextmanager
def _using(*files: File) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        named = ", ".join(str(file) for file in files if file)
        raise Invalid(f"cannot use the TLS files {named}: {error}") from None
