"""Where a store is in etcd, and how to be let in."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote

from ryu_app.base.addresses import parse_addresses
from ryu_app.base.certificates import client_context
from topology.errors import Invalid

SCHEME = "etcd://"
_FORM = f"write {SCHEME}HOST:PORT[,HOST:PORT...]/PREFIX"
_PREFIX = re.compile(r"[\w.-]{1,100}(/[\w.-]{1,100}){0,7}", re.ASCII)


@dataclass(frozen=True)
class Location:
    """Its text is its URL, without the user and the password."""

    members: tuple[str, ...]
    prefix: str
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def of(
        cls,
        url: str,
        user: str | None = None,
        password: str | None = None,
        ca: Path | None = None,
        cert: Path | None = None,
        key: Path | None = None,
    ) -> Self:
        """No error quotes the URL, since a mistyped one may have a password anywhere in it."""
        if not url.startswith(SCHEME):
            raise Invalid(f"the store's address does not begin with {SCHEME}: {_FORM}")
        credentials, _, place = url.strip().removeprefix(SCHEME).rpartition("@")
        if credentials:
            name, _, secret = map(unquote, credentials.partition(":"))
            user, password = name, secret or password
        members, _, prefix = place.rstrip("/").partition("/")
        try:
            addresses = parse_addresses(members)
        except Invalid:
            raise Invalid(f"the store's members are not each a HOST:PORT: {_FORM}") from None
        if not _PREFIX.fullmatch(prefix):
            raise Invalid(f"the store needs a prefix, of letters, digits, dots, dashes and slashes: {_FORM}")
        if bool(user) != bool(password):
            raise Invalid("etcd's authentication takes both etcd_user and etcd_password")
        if key and not cert:
            raise Invalid("etcd_key is set, but etcd_cert is not")
        return cls(tuple(addresses), prefix, user, password, client_context(ca, cert, key))

    def __str__(self) -> str:
        return f"{SCHEME}{','.join(self.members)}/{self.prefix}"
