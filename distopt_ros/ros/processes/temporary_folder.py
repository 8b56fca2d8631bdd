"""A folder that is removed when this process ends, even if it is killed."""

import subprocess
import tempfile
from pathlib import Path


class TemporaryFolder:
    """A shell waits for the end of its input, which this process holds, and then removes it."""

    def __init__(self, prefix: str) -> None:
        self.path = Path(tempfile.mkdtemp(prefix=prefix)).resolve()
        self._remover = subprocess.Popen(
            ["sh", "-c", 'read _; rm -rf -- "$0"', str(self.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def remove(self) -> None:
        if self._remover.returncode is None:
            self._remover.communicate(b"\n")
