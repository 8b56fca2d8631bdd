"""A Mosquitto on loopback that can be killed and restarted."""

import getpass
import os
import shutil
import socket
import subprocess
from pathlib import Path

from support.running import wait_until


class Mosquitto:
    PROGRAM = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")

    def __init__(self, folder):
        with socket.socket() as spare:
            spare.bind(("127.0.0.1", 0))
            self.port = spare.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config, self._process = Path(folder, "mosquitto.conf"), None

    def start(self, *settings):
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", "log_dest none"]
        lines += [f"listener {self.port} 127.0.0.1", *(settings or ["allow_anonymous true"])]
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
