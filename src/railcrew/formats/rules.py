"""The file that holds an instance's labour rules, where they differ from the defaults."""

import json
from dataclasses import asdict
from pathlib import Path

from railcrew.formats.invariants import LONGEST_TIME
from railcrew.formats.text import read_text, write_atomically
from railcrew.problem.errors import InputError
from railcrew.problem.instance import LabourRules

VERSION = 1


def read_rules(path: Path) -> LabourRules:
    if not path.exists() and not path.is_symlink():
        return LabourRules()
    text = read_text(path)
    try:
        stored = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error.msg}", path, error.lineno) from None
    except (ValueError, RecursionError):
        raise InputError("a number is too long, or the nesting too deep", path) from None
    if not isinstance(stored, dict) or "version" not in stored:
        raise InputError(f'expected an object with "version": {VERSION} and the rules', path)
    if (version := stored.pop("version")) != VERSION:
        raise InputError(f'"version" is {version!r}, but this railcrew reads only the number {VERSION} there', path)
    known = asdict(LabourRules())
    for name, value in stored.items():
        line = text.count("\n", 0, max(text.rfind(f'"{name}"'), 0)) + 1
        if name not in known:
            raise InputError(f"unknown rule {name!r}; the rules are {', '.join(known)}", path, line)
        if type(value) not in (int, float) or not 0 < value <= LONGEST_TIME or value != int(value):
            cause = f"{name} must be a whole number of seconds from 1 to {LONGEST_TIME:,}, not {value!r}"
            raise InputError(cause, path, line)
    return LabourRules(**{name: int(value) for name, value in stored.items()})


def write_rules(rules: LabourRules, path: Path) -> None:
    if rules == LabourRules():
        path.unlink(missing_ok=True)
    else:
        write_atomically(path, json.dumps({"version": VERSION, **asdict(rules)}, indent=2, default=int) + "\n")
