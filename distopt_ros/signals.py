"""Ctrl-C, SIGTERM and a closed terminal end every command and node in the same orderly way."""

import contextlib
import faulthandler
import signal
from collections.abc import Callable, Coroutine, Iterator
from typing import Any


def _existing(*names: str) -> list[signal.Signals]:
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


ENDING = _existing("SIGINT", "SIGTERM", "SIGHUP")
TERMINAL_KEYS = _existing("SIGTSTP", "SIGQUIT")  # Ctrl-Z and Ctrl-\
Listening = contextlib.AbstractContextManager[list[int]]


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.exit_code = 128 + number


@contextlib.contextmanager
def on_first_signal(
    action: Callable[[int], None], afterwards: signal.Handlers | None = None
) -> Iterator[list[int]]:
    """Call `action` for the first ending signal. Later ones would cut the cleaning up short.

    Gives a list that gains each signal as it comes.
    """
    heard: list[int] = []

    def handler(number: int, _: object) -> None:
        heard.append(number)
        if len(heard) == 1:
            action(number)

    # Under `nohup`, SIGHUP is ignored already, and must stay so.
    wanted = [n for n in ENDING if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, handler) for number in wanted}
    try:
        yield heard
    finally:
        for number, previous in before.items():
            signal.signal(number, previous if afterwards is None else afterwards)


def end_on_terminal_keys() -> None:
    """Make Ctrl-Z and Ctrl-\\ act as Ctrl-C. A suspended process would leave its robots driving."""
    for number in TERMINAL_KEYS:
        signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))


def signals_for_polling(also: Callable[[], None] = lambda: None) -> Listening:
    """For the whole life of a process that polls: a list that gains the ending signals.

    The first `also` calls a function. Afterwards signals are ignored, so that a late one
    cannot change the exit code.
    """
    end_on_terminal_keys()
    return on_first_signal(lambda _: also(), afterwards=signal.SIG_IGN)


def exit_within(seconds: int) -> None:
    """Have the kernel end this process then, with its stack on stderr. A second call does nothing.

    It works even if the process hangs inside a library, where Python's own handlers cannot run.
    """
    if not signal.getitimer(signal.ITIMER_REAL)[0]:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        faulthandler.register(signal.SIGALRM, file=2, chain=True)
        signal.alarm(seconds)


def interruptible() -> Listening:
    """Within this block, an ending signal raises Interrupted."""

    def interrupt(number: int) -> None:
        raise Interrupted(number)

    return on_first_signal(interrupt)


def run_async(coroutine: Coroutine[Any, Any, None]) -> None:
    """Like asyncio.run, but a signal cancels the work and then raises Interrupted."""
    import asyncio

    async def guarded() -> list[int]:
        task = asyncio.ensure_future(coroutine)

        def cancel(_: int) -> None:
            task.get_loop().call_soon_threadsafe(task.cancel)

        with on_first_signal(cancel) as heard, contextlib.suppress(asyncio.CancelledError):
            await task
        return heard

    if heard := asyncio.run(guarded()):
        raise Interrupted(heard[0])
