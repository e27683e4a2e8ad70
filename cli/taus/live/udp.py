"""Frames over UDP, one to a datagram."""

import re
import socket
from argparse import ArgumentParser
from collections.abc import Iterable
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Any, Self

from taus.messages import warn
from taus_models.errors import InputError

LOOPBACK = "127.0.0.1"
ADDRESS_FORM = "[HOST:]PORT"
_ADDRESS = re.compile(r"(?:\[(?P<v6>[^\[\]\s]+)\]:|(?P<host>[^:\[\]\s]+):)?(?P<port>[0-9]{1,5})")
_MAX_PORT = 65535


@dataclass(frozen=True)
class Address:
    """`place` is as the socket calls of `family` take it."""

    family: socket.AddressFamily
    place: tuple[Any, ...]

    @classmethod
    def parse(cls, text: str, flag: str, least_port: int = 1) -> "Address":
        """The address that the option `flag` gives as [HOST:]PORT."""
        match = _ADDRESS.fullmatch(text)
        if not match or not least_port <= int(match["port"]) <= _MAX_PORT:
            raise InputError(
                f"{flag} is {text!r}: give {ADDRESS_FORM} with a port from {least_port} to {_MAX_PORT}, "
                f"such as 10015, {LOOPBACK}:10015 or [::1]:10015"
            )
        host = match["v6"] or match["host"] or LOOPBACK
        try:
            found = socket.getaddrinfo(host, int(match["port"]), type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError):
            raise InputError(
                f"{flag} names the host {host!r}, which is not known: give its IP address"
            ) from None
        # A name such as localhost has both kinds of address, and a listener is likelier to have IPv4.
        family, *_, place = min(found, key=lambda each: each[0] != socket.AF_INET)
        return cls(family, place)

    @property
    def is_loopback(self) -> bool:
        return ip_address(self.place[0]).is_loopback

    def __str__(self) -> str:
        host, port = self.place[:2]
        return f"[{host}]:{port}" if self.family == socket.AF_INET6 else f"{host}:{port}"


def add_frames_to(parser: ArgumentParser, default: str | None = None) -> None:
    """Adds `--frames-to`."""
    parser.add_argument(
        "--frames-to",
        default=default,
        metavar=ADDRESS_FORM,
        help=f"send each good telemetry frame to this UDP address; HOST defaults to {LOOPBACK}"
        + (" (default: %(default)s)" if default else ""),
    )


class FrameSender:
    """A context manager. Its socket is not connected, so it never learns that nobody listens."""

    def __init__(self, address: str) -> None:
        self.address = Address.parse(address, "--frames-to")
        self._socket = socket.socket(self.address.family, socket.SOCK_DGRAM)
        self.sent = self.unsent = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def send(self, frames: Iterable[bytes]) -> None:
        """A network that fails costs the frames of that time, and not the pass."""
        for frame in frames:
            try:
                self._socket.sendto(frame, self.address.place)
                self.sent += 1
            except OSError as error:
                if not self.unsent:
                    warn([f"cannot send to {self.address}: {error.strerror}. Check --frames-to"])
                self.unsent += 1

    def values(self) -> dict[str, Any]:
        """The keys of a result."""
        return {"frames_to": str(self.address), "frames_sent": self.sent, "frames_unsent": self.unsent}

    def row(self) -> tuple[str, str]:
        """The row of a summary."""
        failed = f"; {self.unsent} could not be sent" if self.unsent else ""
        return "frames sent", f"{self.sent} to {self.address}{failed}"
