"""Ctrl-C, SIGTERM and a closed terminal all end a command in the same orderly way."""

import contextlib
import signal
from collections.abc import Callable, Coroutine, Iterator
from typing import Any

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.exit_code = 128 + number


@contextlib.contextmanager
def _once(action: Callable[[int], None]) -> Iterator[None]:
    """Act on the first signal. Later ones would only cut the cleaning up short."""
    heard: list[int] = []

    def handler(number: int, _: object) -> None:
        heard.append(number)
        if len(heard) == 1:
            action(number)

    # `nohup` has asked for SIGHUP to be ignored.
    wanted = [n for n in _SIGNALS if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, handler) for number in wanted}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


def interruptible() -> contextlib.AbstractContextManager[None]:
    def interrupt(number: int) -> None:
        raise Interrupted(number)

    return _once(interrupt)


def run_async(coroutine: Coroutine[Any, Any, None]) -> None:
    """Like asyncio.run, but a signal cancels the work and then raises Interrupted."""
    import asyncio

    heard: list[int] = []

    async def guarded() -> None:
        task = asyncio.ensure_future(coroutine)

        def cancel(number: int) -> None:
            heard.append(number)
            task.get_loop().call_soon_threadsafe(task.cancel)

        with _once(cancel), contextlib.suppress(asyncio.CancelledError):
            await task

    asyncio.run(guarded())
    if heard:
        raise Interrupted(heard[0])
