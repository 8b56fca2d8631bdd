"""The ways a command can go wrong, each with a message meant for the user."""


class ScenarioError(ValueError):
    """Bad input or a broken assumption. Commands exit with 2."""


class RunError(RuntimeError):
    """A run could not finish. Commands exit with 1."""


class Diverged(RunError):
    """An agent's state has run away, at `tick`."""

    def __init__(self, name: str, tick: int, remedy: str) -> None:
        super().__init__(f"{name} diverged. {remedy}")
        self.tick = tick


class RegionsConflict(RunError):
    """The agents have found that their regions have no common point."""


class Stopped(RunError):
    """The emergency stop ended the run."""


def listing(names: list[str], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
