"""`distopt report`."""

import itertools
import sys
from argparse import Namespace
from pathlib import Path

from distopt_ros.errors import ScenarioError
from distopt_ros.record.reading import read_run
from distopt_ros.report.html.page import write_report
from distopt_ros.report.wording import verdict


def _newest(folder: Path) -> Path:
    """Reusing an --out folder puts the later run inside it, and that is the one meant."""
    if not (inner := list(folder.glob("*/summary.json")) if folder.is_dir() else []):
        return folder
    newest = max(inner, key=lambda path: path.stat().st_mtime_ns).parent
    first = (
        f"; the first is {folder / 'summary.json'}" if (folder / "summary.json").exists() else ""
    )
    print(f"{folder}: taking its newest run, {newest.name}{first}", file=sys.stderr)
    return newest


def report_command(options: Namespace) -> int:
    for name in options.export:
        if Path(name).suffix.lower() not in (".png", ".pdf", ".gif"):
            raise ScenarioError(f"--export {name}: the name must end in .png, .pdf or .gif")
    results = [read_run(_newest(Path(folder))) for folder in options.runs]
    if options.out:
        page = Path(options.out)
        if page.suffix.lower() not in (".html", ".htm"):
            raise ScenarioError(f"--out {page}: the name must end in .html; figures go by --export")
    elif len(results) == 1 and results[0].folder:
        page = results[0].folder / "report.html"
    else:
        page, numbers = Path("comparison.html"), itertools.count(2)
        while page.exists():
            page = Path(f"comparison-{next(numbers)}.html")
    for path in (page, *map(Path, options.export)):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_report(results, page)
    for result in results:
        print(f"{result.folder}: {verdict(result.summary)}")
    print(f"Report: {page}")
    for name in options.export:
        from distopt_ros.report.exports.export import export

        for path in export(results, Path(name)):
            print(f"Wrote {path}")
    return 0
