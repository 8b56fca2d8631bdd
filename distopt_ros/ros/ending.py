"""The signals on which a process of a run ends in good order."""

import signal

# Ctrl-Z is among them: a suspended vehicle would leave its robot driving.
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)


def noted_signals() -> list[int]:
    """A list that grows by each of these signals, which then do nothing else."""
    heard: list[int] = []
    for number in SIGNALS:
        signal.signal(number, lambda number, _: heard.append(number))
    return heard


def ignore_signals() -> None:
    """For the way out, when Python would otherwise go back to dying of them."""
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)
