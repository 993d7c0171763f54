"""Finding and copying the instances of a library, given as a folder or as a git URL."""

import hashlib
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from railcrew.formats.library import read_instance
from railcrew.formats.text import atomic_folder, read_text
from railcrew.problem.errors import InputError
from railcrew.problem.instance import Variant

_GIT_URL = re.compile(r"\w+://.*|[\w.-]+@[\w.-]+:.*|.*\.git/?")


def library_instances(library: str, clones: Path) -> dict[Path, int]:
    """The task count of each instance folder, smallest first. A URL is cloned under `clones`, once."""
    root = _clone(library, clones) if _GIT_URL.fullmatch(library) else Path(library).expanduser()
    if not root.is_dir():
        raise InputError(f"library: there is no folder {root}")
    files = sorted(root.glob("instances/*/tasks.txt")) or sorted(root.glob("*/tasks.txt"))
    if not files:
        raise InputError(f"library: found no instances/NAME/tasks.txt or NAME/tasks.txt in {root}")
    counts = {file.parent: sum(1 for line in read_text(file).splitlines() if line.strip()) for file in files}
    return dict(sorted(counts.items(), key=lambda item: item[1]))


def copy_instance(source: Path, variant: Variant, out: Path) -> None:
    read_instance(source, variant)  # so that a fault is reported once, and in the library's own file
    with atomic_folder(out) as folder:
        for file in source.iterdir():
            if file.is_file():
                shutil.copyfile(file, folder / file.name)


def _clone(url: str, clones: Path) -> Path:
    clone = clones / hashlib.sha256(url.encode()).hexdigest()[:12]
    if clone.is_dir():
        return clone
    clones.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=clones) as scratch:
        unfinished = Path(scratch) / "clone"
        try:
            command = ["git", "clone", "--quiet", "--depth=1", "--", url, str(unfinished)]
            subprocess.run(command, check=True, capture_output=True, text=True)
        except FileNotFoundError:
            raise InputError("library: a URL needs git, which is not installed") from None
        except subprocess.CalledProcessError as error:
            raise InputError(f"library: cannot clone {url}: {error.stderr.strip()}") from None
        unfinished.rename(clone)
    return clone
