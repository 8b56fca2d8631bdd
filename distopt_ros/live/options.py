"""Where the live page is served, and the checks on that choice."""

from __future__ import annotations

import errno
import socket
from dataclasses import dataclass
from importlib.util import find_spec

from distopt_ros.errors import ScenarioError

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class LiveOptions:
    port: int = 0  # 0 is any free one
    host: str = LOOPBACK
    open: bool = False  # whether to open the page in a browser

    @classmethod
    def from_launch(cls, live: str, host: str) -> LiveOptions | None:
        """From the launch arguments `live` and `live_host`. As in other flags, 1 means true."""
        if live.lower() in ("false", "0"):
            return None
        if live.lower() in ("true", "1"):
            return cls(0, host or LOOPBACK)
        if not (live.isdecimal() and int(live) < 2**16):
            raise ScenarioError(f"live:={live}: expected true, false or a port up to 65535")
        return cls(int(live), host or LOOPBACK)

    def listen(self) -> socket.socket:
        """The page's listening socket. Raises ScenarioError if the page cannot be served."""
        if find_spec("aiohttp") is None:
            raise ScenarioError(
                'the live page needs aiohttp: in the checkout, pip install ".[live]"; or, beside '
                "a ROS installation, install python3-aiohttp"
            )
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            address = socket.getaddrinfo(self.host, None, family)[0][4][0]
            return socket.create_server((address, self.port), family=family)
        except (socket.gaierror, UnicodeError):
            cause = "no address has that name"
        except OverflowError:
            cause = "ports go up to 65535"
        except OSError as error:
            cause = {
                errno.EADDRINUSE: "that port is in use. Name another, or none for any free one",
                errno.EADDRNOTAVAIL: "that is not an address of this machine",
                errno.EACCES: "only root may use that port. Name one above 1023",
            }.get(error.errno or 0, str(error))
        place = f"{self.host}, port {self.port}" if self.port else self.host
        raise ScenarioError(f"cannot serve the live page on {place}: {cause}")
