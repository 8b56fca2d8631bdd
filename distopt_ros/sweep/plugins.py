"""The files that a plug-in needs with it on another machine."""

import ast
import contextlib
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

MOST_DATA_BYTES = 32 * 2**20


def plugin_folders(plugins: Sequence[str]) -> list[Path]:
    return list(dict.fromkeys(Path(plugin).parent for plugin in plugins))


def copy_name(file: Path, folder: Path, folders: list[Path]) -> str:
    """Where a sweep keeps its copy of a file from one of the plug-ins' folders."""
    return f"plugins/{folders.index(folder)}/{file.relative_to(folder).as_posix()}"


def plugin_files(plugins: Sequence[str]) -> dict[str, bytes]:
    """The plug-ins, the modules beside them that they import, and the data files that they name."""
    folders, files = plugin_folders(plugins), {}
    waiting = [(Path(plugin), Path(plugin).parent) for plugin in plugins]
    for name, module in list(sys.modules.items()):  # these include imports by a computed name
        file = Path(str(getattr(module, "__dict__", {}).get("__file__")))
        if "." not in name and name != "__main__" and {*file.parents[:2]} & {*folders}:
            waiting += [(f, folder) for folder in folders for f in _module_files(name, folder)]
    while waiting:
        file, folder = waiting.pop()
        if (name := copy_name(file, folder, folders)) in files:
            continue
        with contextlib.suppress(OSError, SyntaxError, ValueError):  # it may never be used
            files[name] = file.read_bytes()
            for node in ast.walk(ast.parse(files[name])) if file.suffix == ".py" else ():
                waiting += [(f, other) for other in folders for f in _imported(node, other)]
                waiting += [(f, folder) for f in _named(node, {folder, file.parent})]
    return files


def _imported(node: ast.AST, folder: Path) -> Iterator[Path]:
    if isinstance(node, ast.Import):
        for alias in node.names:
            yield from _module_files(alias.name.partition(".")[0], folder)
    elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
        yield from _module_files(node.module.partition(".")[0], folder)


def _module_files(name: str, folder: Path) -> list[Path]:
    if name == "distopt_ros" or not name.isidentifier():  # a plug-in may lie in a checkout
        return []
    return [*folder.glob(f"{name}.py"), *folder.glob(f"{name}/**/*.py")]


def _named(node: ast.AST, folders: set[Path]) -> Iterator[Path]:
    """The file that a string, or strings joined as in `here / "data" / "gains.csv"`, may name."""
    parts: list[str] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
        if not (isinstance(node.right, ast.Constant) and isinstance(node.right.value, str)):
            break
        parts, node = [node.right.value, *parts], node.left
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        parts = [node.value, *parts]
    path = Path(*parts)
    if not path.is_absolute() and not any(part.startswith(".") for part in path.parts):
        for file in (folder / path for folder in folders):
            with contextlib.suppress(OSError, ValueError):  # most strings are no file's name
                if file.is_file() and file.stat().st_size <= MOST_DATA_BYTES:
                    yield file
