"""The files that a plug-in's results depend on, so that editing any of them computes its runs again."""

from __future__ import annotations

import ast
import hashlib
import site
import sys
import sysconfig
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def _imported_modules() -> dict[str, Path]:
    """Those that are neither Python's own nor installed."""
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    installed = {PACKAGE.parent / "host.py", PACKAGE, *(Path(folder).resolve() for folder in folders)}
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or "-packages/" in file:
            continue
        path = Path(file).resolve()
        if path.is_file() and installed.isdisjoint([path, *path.parents]):
            found[name] = path
    return found


def _named_modules(file: Path, folder: Path) -> dict[str, Path]:
    """Those in the folder that an import statement of the file names, even one that has not run yet."""
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes()))) if file.suffix == ".py" else []
    except (SyntaxError, ValueError):
        return {}
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module and not node.level]
    found = {}
    for top in {name.partition(".")[0] for name in names} - {"flagbench"}:
        for path in [folder / f"{top}.py", *(folder / top).rglob("*.py")]:
            if path.is_file():
                found[".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__init__")] = path
    return found


def local_modules(plugin: Path) -> dict[str, Path]:
    """By name, once the plug-in has been imported."""
    modules = {name: path for name, path in _imported_modules().items() if path != plugin}
    waiting = [plugin, *modules.values()]
    while waiting:
        for name, path in _named_modules(waiting.pop(), plugin.parent).items():
            if name not in modules and path != plugin:
                modules[name] = path
                waiting.append(path)
    return modules


def digest(source: bytes, modules: dict[str, Path]) -> str:
    """Of no path, so that a folder may move. This package counts too, as the harness's own sources do."""
    files = {**modules, **{f"flagbench.{path.stem}": path for path in PACKAGE.glob("*.py")}}
    hasher = hashlib.sha256(hashlib.sha256(source).digest())
    for name in sorted(files):
        hasher.update(name.encode() + b"\0" + hashlib.sha256(files[name].read_bytes()).digest())
    return hasher.hexdigest()[:32]
