"""Changing a study by dotted keys, as `--set` and sweeps do."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from netres.common.errors import InputError
from netres.study.yaml_file import MOST_DEPTH, KeyPath, parse_yaml

_STEP = r'"[^"]*"|[^."]+'


def key_path(key: str) -> KeyPath:
    """The steps of `a.b."c.d"`."""
    steps = re.findall(_STEP, key)
    if ".".join(steps) != key or not 0 < len(steps) <= MOST_DEPTH:
        raise InputError(
            f"{key!r} is not a dotted key", 'Write it like components.overrides."1.2".p_age'
        )
    return tuple(step.strip('"') for step in steps)


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    """The key and the text of the value in `key=value`."""
    found = re.fullmatch(r'((?:"[^"]*"|[^="])+)=(.*)', text, re.DOTALL)
    if not found:
        raise InputError(f"{flag} {text!r} has no value", f"Write it like {flag} crew.workers=2")
    return found[1].strip(), found[2]


def parse_assignments(texts: list[str]) -> dict[str, Any]:
    """`key=value` texts as overrides. Values are YAML, and a later key wins."""
    overrides: dict[str, Any] = {}
    for text in texts:
        key, value = split_assignment(text, "--set")
        overrides.pop(key, None)
        overrides[key] = parse_yaml(value, f"--set {key}").content
    return overrides


def plain(value: Any) -> Any:
    """A copy in Python's own types, with text for keys."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def overridden(content: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `content` with each dotted key set."""
    content = plain(content)
    for key, value in overrides.items():
        *way, last = key_path(key)
        section: Any = content
        for step in way:
            place = _place(section, step, key)
            inner = section[place] if isinstance(section, list) else section.get(place)
            if not isinstance(inner, dict | list) or (key, step) == _CRITICAL:
                section[place] = {}
            section = section[place]
        section[_place(section, last, key)] = plain(value)
    return content


_CRITICAL = ("components.links.most_critical", "links")
"""The one key that may turn a list into a section."""


def _place(section: Any, step: str, key: str) -> Any:
    if isinstance(section, dict):
        return step
    if step.isdecimal() and int(step) < len(section):
        return int(step)
    raise InputError(
        f"{key} points into a list of {len(section)} items", "Give a position, counting from 0"
    )
