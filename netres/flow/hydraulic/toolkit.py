"""One open EPANET 2.3 project. No other module imports the library, which is epanet-plus.

Its compiled module is called directly: each function returns an error code and then its results.
Two are avoided. `EN_getstatistic` crashes, and `EN_getnodevalues_NPY` leaks its buffer. The three
that take the time are called through ctypes where the module exports them, since other threads can
then run meanwhile. EPANET keeps all that it changes in the project, so that is safe.
Values here are in the file's own units, and indexes count from 1.
"""

import ctypes
import locale
import os
import re
import tempfile
import threading
import weakref
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from netres.common.errors import Fault, InputError, SolverError
from netres.network.hydraulics import Hydraulics

ELEVATION, LEVEL, NET_INFLOW, HEAD, LEAST_VOLUME = 0, 8, 9, 10, 18
VOLUME, MOST_VOLUME, DEFICIT, FULL_DEMAND = 24, 25, 27, 32
"""Properties of a node."""
FLOW, STATUS, SETTING, STATE = 8, 11, 12, 16
"""Properties of a link. `STATE` is `SHUT` if it was closed on purpose, and not by a full tank."""
SHUT, ACTIVE = 2, 4
CHECK_EVERY, CHECK_UNTIL, DAMP_BELOW = 15, 16, 17
"""Options of the solver."""

_DURATION, _STEP, _NOW = 0, 1, 11
_PRESSURE_DRIVEN, _FRESH_FLOWS, _TANK = 1, 10, 2
_UNBALANCED, _LAST_WARNING, _ILL_CONDITIONED = 1, 6, 110
_NODES, _LINKS = 0, 2
_OPENING = threading.Lock()
_ENDLESS = 2**31 - 2
_ERROR = re.compile(r"Error (\d+): *(.*?):? *\n(?:.*;row (\d+))?")


def _library() -> Any:
    try:
        import epanet
    except ImportError:
        return None
    return epanet if hasattr(epanet, "EN_openfrombuffer") else None  # owa-epanet has its name.


@cache
def _exported(file: str) -> Any:
    """The C functions of the compiled module, or None where it hides them."""
    try:
        # Copying values out is too brief to be worth handing the interpreter to another thread.
        free, held = ctypes.CDLL(file), ctypes.PyDLL(file)
        found = {"runH": free.EN_runH, _NODES: held.EN_getnodevalues, _LINKS: held.EN_getlinkvalues}
    except (OSError, AttributeError):
        return None
    pointer = ctypes.c_void_p
    found["runH"].argtypes = [pointer, ctypes.POINTER(ctypes.c_long)]
    found[_NODES].argtypes = found[_LINKS].argtypes = [pointer, ctypes.c_int, pointer]
    return found


def library_missing() -> str | None:
    """Why EPANET cannot be run here, or None if it can."""
    return None if _library() else "the package epanet-plus, which runs EPANET, is not installed"


class Project:
    """The network of `text`, ready to be solved, pressure-driven, from any time."""

    def __init__(self, text: str, model: Hydraulics) -> None:
        if cause := library_missing():
            remedy = "Run pip install epanet-plus, or set network.flow to transport"
            raise InputError(f"flow: hydraulic cannot be used, as {cause}", remedy)
        self._en = en = _library()
        self._direct, self._step = _exported(en.__file__), 0
        # EPANET reads numbers by the process's locale, and sets that to the user's own.
        with _OPENING:
            numbers = locale.setlocale(locale.LC_NUMERIC)
            try:
                _, self._handle = en.EN_createproject()
                weakref.finalize(self, en.EN_deleteproject, self._handle)
                locale.setlocale(locale.LC_NUMERIC, "C")
                self._open(text, model.file)
            finally:
                locale.setlocale(locale.LC_NUMERIC, numbers)
        self._counts = {kind: self._call("getcount", kind) for kind in (_NODES, _LINKS)}
        low, high = (metres / model.units.pressure for metres in model.pressure[:2])
        high = max(high, low + 0.11)  # The least range that EPANET takes, in any unit.
        self._call("setdemandmodel", _PRESSURE_DRIVEN, low, high, model.pressure.exponent)
        self._call("settimeparam", _DURATION, _ENDLESS)
        self._call("setreport", "MESSAGES NO")
        controls = enumerate(model.rows("CONTROLS"), 1)
        self._level_controls = [at for at, line in controls if line.word(3).upper() == "IF"]

    def _open(self, text: str, file: str) -> None:
        en, handle = self._en, self._handle

        def failure(report: str) -> int:
            code = en.EN_open(handle, str(path), report, "")[0]
            return int(code or en.EN_openH(handle)[0])

        with tempfile.TemporaryDirectory(prefix="netres-") as folder:
            path, report = Path(folder, "model.inp"), Path(folder, "model.rpt")
            path.write_text(text, "ascii")
            if not (code := failure(os.devnull)):
                return
            en.EN_close(handle)
            failure(str(report))  # Only the report says what is wrong.
            en.EN_close(handle)
            errors = _ERROR.findall(report.read_text("latin-1")) if report.exists() else []
        remedy = "Correct the file, or set network.flow to transport"
        faults = [
            Fault(f"EPANET reports error {number}, {words}", remedy, file, int(row or 0) or None)
            for number, words, row in errors
            if number != "200"  # It says only that there were others.
        ]
        raise InputError(faults or [Fault(f"EPANET reports error {code}", remedy, file)])

    def _call(self, name: str, *arguments: Any) -> Any:
        code, *results = getattr(self._en, f"EN_{name}")(self._handle, *arguments)
        if code > _LAST_WARNING:
            raise SolverError(f"EPANET's {name} failed with error {code}")
        return results[0] if results else None

    def is_tank(self, node: int) -> bool:
        return bool(self._call("getnodetype", node) == _TANK)

    def node_values(self, what: int, nodes: list[int]) -> list[float]:
        get, handle = self._en.EN_getnodevalue, self._handle
        return [get(handle, node, what)[1] for node in nodes]

    def all_nodes(self, what: int) -> np.ndarray:
        return self._all(_NODES, "getnodevalues", what)

    def link_value(self, what: int, link: int) -> float:
        return float(self._call("getlinkvalue", link, what))

    def all_links(self, what: int) -> np.ndarray:
        return self._all(_LINKS, "getlinkvalues", what)

    def _all(self, kind: int, name: str, what: int) -> np.ndarray:
        if not self._direct:
            return np.array(self._call(name, what))
        values = np.empty(self._counts[kind])
        if code := self._direct[kind](self._handle, what, values.ctypes.data):
            raise SolverError(f"EPANET's {name} failed with error {code}")
        return values

    def set_link(self, what: int, link: int, value: float) -> None:
        self._call("setlinkvalue", link, what, value)

    def set_level(self, tank: int, level: float) -> None:
        """The level of a tank, now and at the next restart."""
        self._call("setnodevalue", tank, LEVEL, level)

    def option(self, which: int) -> float:
        return float(self._call("getoption", which))

    def set_option(self, which: int, value: float) -> None:
        self._call("setoption", which, value)

    def restart(self, time: int) -> None:
        """Go to `time`, with the file's statuses. Flows start afresh, so no run affects another."""
        self._call("initH", _FRESH_FLOWS)
        self._call("settimeparam", _NOW, time)

    def solve(self) -> bool:
        """Solve the present moment, from the flows last found. False if it did not converge."""
        if self._direct:
            code = self._direct["runH"](self._handle, ctypes.c_long())
        else:
            code = self._en.EN_runH(self._handle)[0]
        if code > _LAST_WARNING and code != _ILL_CONDITIONED:
            raise SolverError(f"EPANET's runH failed with error {code}")
        return code not in (_UNBALANCED, _ILL_CONDITIONED)

    def advance(self, most: int, past_levels: bool = False) -> int:
        """Move on by `most` seconds, or less if a control acts or a tank fills or empties first.

        With `past_levels`, a control on a node does not end the step.
        """
        if most != self._step:
            self._call("settimeparam", _STEP, most)
            self._step = most
        controls, enable = (
            self._level_controls if past_levels else (),
            self._en.EN_setcontrolenabled,
        )
        for control in controls:
            enable(self._handle, control, 0)
        seconds = int(self._call("nextH"))
        for control in controls:
            enable(self._handle, control, 1)
        return seconds
