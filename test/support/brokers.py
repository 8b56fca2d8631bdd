"""A Mosquitto on loopback that can be killed and restarted, its certificates, and a slow link."""

import asyncio
import contextlib
import getpass
import os
import shutil
import socket
import subprocess
from pathlib import Path

from support.running import wait_until


def free_port():
    with socket.socket() as spare:
        spare.bind(("127.0.0.1", 0))
        return spare.getsockname()[1]


class Mosquitto:
    PROGRAM = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")

    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config, self._process = Path(folder, "mosquitto.conf"), None

    def start(self, *settings):
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", "log_dest none"]
        lines += [f"listener {self.port} 127.0.0.1", *(settings or ["allow_anonymous true"])]
        if "protocol websockets" in settings:
            # Without the first, libwebsockets ignores the address and listens on every interface.
            # Mosquitto 2.0.11 does not start with WebSocket listeners alone.
            lines += ["socket_domain ipv4", f"listener {free_port()} 127.0.0.1"]
        self._config.write_text("\n".join(lines) + "\n")
        self._process = subprocess.Popen([self.PROGRAM, "-c", self._config])
        wait_until(self._listening, "Mosquitto to listen", 20)
        return self.url

    def _listening(self):
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()


class Certificates:
    """Two CAs and what they signed, made as mosquitto-tls(7) says, but with quicker keys.

    So a CA has no key usage extension, and a host is named only in the common name.
    """

    def __init__(self, folder):
        self._folder = Path(folder)
        key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
        for ca in ("ca", "other-ca"):
            self._openssl(
                f"req -new -x509 -days 2 -extensions v3_ca {key} -subj /CN={ca}"
                f" -keyout {ca}.key -out {ca}.crt"
            )
        for name, ca in [("localhost", "ca"), ("robot", "ca"), ("stranger", "other-ca")]:
            self._openssl(f"req -new {key} -subj /CN={name} -keyout {name}.key -out {name}.csr")
            self._openssl(
                f"x509 -req -in {name}.csr -CA {ca}.crt -CAkey {ca}.key -CAcreateserial"
                f" -out {name}.crt -days 2"
            )

    def _openssl(self, words):
        subprocess.run(
            ["openssl", *words.split()], cwd=self._folder, check=True, capture_output=True
        )

    def __getitem__(self, name):
        return str(self._folder / name)

    def settings(self, name="localhost"):
        """Mosquitto's settings for a TLS listener."""
        files = {"cafile": "ca.crt", "certfile": f"{name}.crt", "keyfile": f"{name}.key"}
        return [f"{key} {self[file]}" for key, file in files.items()]


@contextlib.asynccontextmanager
async def delayed(port, seconds):
    """The URL of a relay to a loopback port, which delays all bytes by `seconds` each way."""
    loop, writers = asyncio.get_running_loop(), []

    async def carry(reader, writer):
        writers.append(writer)
        with contextlib.suppress(ConnectionError):
            while data := await reader.read(2**16):
                loop.call_later(seconds, lambda d=data: writer.is_closing() or writer.write(d))
        loop.call_later(seconds, writer.close)

    async def serve(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    try:
        yield f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    finally:
        server.close()
        for writer in writers:
            writer.close()
