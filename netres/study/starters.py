"""Writing a first study: an example, or one for the user's own network file."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from netres.common.errors import InputError, suggest
from netres.common.results import Result
from netres.files.writing import refuse_to_overwrite, write_atomically
from netres.study.overrides import overridden

_PACKAGE = Path(__file__).resolve().parents[1]
_DATA_PATH = re.compile(r"\.\./data/[\w./-]+")


@dataclass(frozen=True, kw_only=True, eq=False)
class Written(Result):
    """The study that was written, and every file that goes with it."""

    study: Path
    files: tuple[Path, ...]


def _examples() -> Path:
    """A wheel carries the examples; a checkout has them at its top."""
    return _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent


def write_example(
    folder: str | os.PathLike[str], name: str = "fuel", *, overwrite: bool = False
) -> Written:
    """Write a working example as `study.yaml` in a folder, with its data beside it.

    Parameters
    ----------
    folder
        Where to write it. The folder is made if it does not exist.
    name
        The example, such as `fuel`, `water`, `power`, `quake` or `renewal`.
    overwrite
        Whether to replace files of the same names that hold something else.

    Returns
    -------
    Written
        The path of the `study`, and of all the `files` written.

    Examples
    --------
    >>> import netres
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     netres.check(netres.write_example(folder, "power").study).links
    7
    """
    configs = {path.stem: path for path in sorted((_examples() / "configs").glob("*.yaml"))}
    config = configs.get(name.replace("_", "-"))
    if config is None:
        raise InputError(f"there is no example {name!r}", suggest(name, configs))
    text, folder = config.read_text("utf-8"), Path(folder)
    files = {
        folder / Path(path).name: (config.parent / path).read_bytes()
        for path in _DATA_PATH.findall(text)
    }
    files[folder / "study.yaml"] = _DATA_PATH.sub(lambda found: Path(found[0]).name, text).encode()
    return _write(files, folder / "study.yaml", overwrite)


def init_study(
    network_file: str | os.PathLike[str] | None = None,
    study_file: str | os.PathLike[str] = "study.yaml",
    *,
    nodes: str | os.PathLike[str] | None = None,
    assets: str | os.PathLike[str] | None = None,
    failures: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> Written:
    """Write a commented study for a network file, with every assumed figure marked.

    Parameters
    ----------
    network_file
        The network, in any format that netres reads. With `failures` and no `assets`, this file is
        the register.
    study_file
        The YAML file to write.
    nodes
        A table or layer of nodes, for a network file that has no supplies and demands.
    assets
        A register of assets, with or without a network.
    failures
        A log of those assets' failures.
    overrides
        Dotted keys of `network` or `records` that the files need in order to be read.
    overwrite
        Whether to replace files of the same names that hold something else.

    Returns
    -------
    Written
        The path of the `study`, and of all the `files` written.

    Examples
    --------
    >>> import netres
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     written = netres.init_study("data/power/valley.m", f"{folder}/grid.yaml")
    ...     netres.load_study(written.study).network.flow
    'dc'
    """
    from netres.study.power_start import power_warnings
    from netres.study.record_template import records_template
    from netres.study.template import study_template
    from netres.study.water_start import WaterStart, water_start

    study_file = Path(study_file)
    if study_file.suffix.lower() not in (".yaml", ".yml"):
        raise InputError("a study is a .yaml file", "Name it like study.yaml", study_file)
    given = overridden({"network": {}, "records": {}}, overrides or {})
    if len(given) > 2 or not all(isinstance(section, dict) for section in given.values()):
        raise InputError("init takes only network.* and records.* keys", "Edit the others later")
    records = {"assets": assets, "failures": failures} | given["records"]
    if records["failures"] and not records["assets"]:
        network_file, records["assets"] = None, network_file
    nodes, water, warnings = Path(nodes) if nodes else None, WaterStart(), []
    if any(records.values()):
        network = {"file": network_file, "nodes": nodes} | given["network"]
        text = records_template(records, study_file, network if network_file else None)
    elif network_file:
        water = water_start(Path(network_file), study_file, {"nodes": nodes} | given["network"])
        settings = given["network"] | water.settings
        text = study_template(Path(network_file), study_file, nodes, settings, water.lines)
        warnings = power_warnings({"file": network_file, "nodes": nodes} | settings)
    else:
        raise InputError("init needs a file", "Give a network, or a register with --assets")
    files = water.files | {study_file: text.encode()}
    written = _write(files, study_file, overwrite, *water.summary)
    return replace(written, warnings=tuple(warnings))


def _write(files: dict[Path, bytes], study: Path, overwrite: bool, *notes: str) -> Written:
    for path, content in files.items():
        if (
            not overwrite
            and os.path.lexists(path)
            and not (path.is_file() and path.read_bytes() == content)
        ):
            raise refuse_to_overwrite(path)
    for path, content in files.items():
        write_atomically(path, content)
    next_step = f"Next: netres check {study}, then netres report {study} -o report"
    summary = f"Wrote {study}.", *notes, next_step
    return Written(study=study, files=tuple(files), summary=summary)
