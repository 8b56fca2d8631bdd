"""The report that every run leaves in its folder."""

from distopt_ros.record.result import Result
from distopt_ros.report.terminal import say


def write_default_report(result: Result) -> None:
    """Write report.html. The run is already saved, so a failure here is only a warning."""
    from distopt_ros.report.html.page import write_report

    try:
        if result.folder:
            write_report([result], result.folder / "report.html")
    except OSError as error:
        say(f"warning: no report was written ({error.strerror}); try `distopt report` later")
