"""Writes dist/lithomix-<version>.zip. With --install, puts the plugin in the user's profile."""

from __future__ import annotations

import configparser
import os
import shutil
import sys
import zipfile
from importlib import import_module
from pathlib import Path

from started import ROOT, load_package

_TOP_FILES = ("__init__.py", "plugin.py", "metadata.txt", "LICENSE", "README.md")
_FOLDERS = ("algorithms", "core", "gui", "resources", "docs")


def shipped_files() -> list[Path]:
    nested = (path for folder in _FOLDERS for path in (ROOT / folder).rglob("*") if path.is_file())
    relative = (path.relative_to(ROOT) for path in nested)
    kept = [
        p
        for p in relative
        if not any(part in ("build", "__pycache__") or part[0] == "." for part in p.parts)
    ]
    return sorted([*map(Path, _TOP_FILES), *kept])


def write_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"lithomix-{metadata['general']['version']}.zip"
    load_package()
    manual = import_module("lithomix.algorithms.framework.manual").pages(ROOT)
    files = {path.as_posix(): (ROOT / path).read_bytes() for path in shipped_files()}
    files.update({f"manual/{name}": page.encode() for name, page in manual.items()})
    with zipfile.ZipFile(target, "w") as bundle:
        for name, content in files.items():
            # A fixed date and mode make the same files give the same ZIP.
            entry = zipfile.ZipInfo(f"lithomix/{name}", (2020, 1, 1, 0, 0, 0))
            entry.external_attr = 0o100644 << 16
            bundle.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return target


def unzip_into(profile: Path, package: Path) -> Path:
    plugin = profile / "python" / "plugins" / "lithomix"
    if plugin.is_symlink() or (plugin / ".git").exists():
        sys.exit(
            f"{plugin} is a checkout or a link to one. Remove it first, or update it with git."
        )
    shutil.rmtree(plugin, ignore_errors=True)
    with zipfile.ZipFile(package) as bundle:
        bundle.extractall(plugin.parent)
    return plugin


def user_profile() -> Path:
    """The profile that QGIS starts with."""
    homes = {"win32": os.environ.get("APPDATA", ""), "darwin": "~/Library/Application Support"}
    home = Path(
        homes.get(sys.platform, os.environ.get("XDG_DATA_HOME", "~/.local/share"))
    ).expanduser()
    versions = [home / "QGIS" / name for name in ("QGIS4", "QGIS3")]
    usual = next((folder for folder in versions if folder.exists()), versions[-1])
    profiles = Path(os.environ.get("QGIS_CUSTOM_CONFIG_PATH", usual)) / "profiles"
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    settings.read(profiles / "profiles.ini")
    return profiles / settings.get("core", "defaultProfile", fallback="default")


if __name__ == "__main__":
    written = write_zip(ROOT / "dist")
    if "--install" in sys.argv:
        print(f"Installed in {unzip_into(user_profile(), written)}")
        print(
            "Restart QGIS, and tick LithoMix under Plugins > Manage and Install Plugins > "
            "Installed."
        )
    else:
        print(written)
