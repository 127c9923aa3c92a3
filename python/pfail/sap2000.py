"""Keeps SAP2000 open on Windows, and solves a text model at the points that pfail sends.

pfail starts this module for a solver of the kind `sap2000-api`. On a PC without pfail's
analysis, call `serve`.
"""

from __future__ import annotations

import codecs
import json
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from shutil import rmtree
from statistics import fmean
from typing import Any

import pfail_worker

from ._errors import StudyError

__all__ = ["serve"]

# In the order of the API's eUnits, which counts from 1.
UNITS = (
    "lb_in_F lb_ft_F kip_in_F kip_ft_F kN_mm_C kN_m_C kgf_mm_C kgf_m_C "
    "N_mm_C N_m_C Ton_mm_C Ton_m_C kN_cm_C kgf_cm_C N_cm_C Ton_cm_C"
)
OBJECT, GROUP = 0, 2
NOT_RUN, FINISHED = 1, 4
UNSTABLE = b"UNSTABLE OR ILL-CONDITIONED"
REDUCTIONS: dict[str, Callable[[list[float]], float]] = {
    "max": max,
    "min": min,
    "max-abs": lambda values: max(map(abs, values)),
    "sum": sum,
    "mean": fmean,
}
Row = dict[str, Any]


@dataclass(frozen=True)
class _Table:
    """A function of the API's `Results`, with the arrays that it fills in order."""

    function: str
    columns: str
    subject: str | None = None
    """The column of the object that it is asked about."""
    numbers_after: int = 0


STEP = "OutputCase StepType StepNum"
TABLES = {
    "Joint Displacements": _Table(
        "JointDispl", f"Joint JointElem {STEP} U1 U2 U3 R1 R2 R3", "Joint"
    ),
    "Joint Reactions": _Table(
        "JointReact", f"Joint JointElem {STEP} F1 F2 F3 M1 M2 M3", "Joint"
    ),
    "Element Forces - Frames": _Table(
        "FrameForce",
        f"Frame Station FrameElem ElemStation {STEP} P V2 V3 T M2 M3",
        "Frame",
    ),
    "Base Reactions": _Table(
        "BaseReact",
        f"{STEP} GlobalFX GlobalFY GlobalFZ GlobalMX GlobalMY GlobalMZ",
        numbers_after=3,
    ),
    "Modal Periods And Frequencies": _Table(
        "ModalPeriod", f"{STEP} Period Frequency CircFreq Eigenvalue"
    ),
    "Buckling Factors": _Table("BucklingFactor", f"{STEP} ScaleFactor"),
}


def _one_of(what: str, name: object, known: Iterable[str]) -> str:
    names = list(known)
    for candidate in names:
        if candidate.casefold() == str(name).casefold():
            return candidate
    raise StudyError(f"unknown {what} `{name}`; expected one of {', '.join(names)}")


def _checked(method: Any, *arguments: object) -> list[Any]:
    """Calls the API, and returns the results that come before the status."""
    returned = method(*arguments)
    *results, status = [returned] if isinstance(returned, int) else returned
    if status != 0:
        raise RuntimeError(f"SAP2000 returned {status} from {method.__name__}")
    return results


def _matches(cell: object, wanted: object) -> bool:
    if isinstance(cell, str):
        return cell.casefold() == str(wanted).casefold()
    # A station is computed, so it may differ from what was typed in its last digits.
    number, other = float(str(cell)), float(str(wanted))
    return abs(number - other) <= 1e-6 * max(abs(number), abs(other))


class _Rule:
    def __init__(self, keys: Mapping[str, Any]) -> None:
        for key in keys:
            _one_of("key", key, ("table", "where", "column", "reduce", "group"))
        self.table = TABLES[_one_of("table", keys.get("table"), TABLES)]
        columns = self.table.columns.split()
        self.column = _one_of("column", keys.get("column"), columns)
        wanted = keys.get("where", {}).items()
        self.where = {_one_of("column", name, columns): it for name, it in wanted}
        if "OutputCase" not in self.where:
            raise StudyError("`where` must name the `OutputCase`")
        self.group = keys.get("group")
        if self.group and (not self.table.subject or self.table.subject in self.where):
            raise StudyError("`group` is for joints or frames that `where` leaves open")
        reduction = keys.get("reduce")
        self.reduce = (
            reduction and REDUCTIONS[_one_of("`reduce`", reduction, REDUCTIONS)]
        )

    def read(self, results: Any, states: Mapping[str, int]) -> float:
        self._select_case(results.Setup, states)
        values = [
            float(row[self.column])
            for row in self._rows(results)
            if all(_matches(row[name], it) for name, it in self.where.items())
        ]
        if not values or len(values) > 1 and not self.reduce:
            advice = "; narrow `where`, or add `reduce`" if values else ""
            raise RuntimeError(f"{len(values)} rows match {self.where}{advice}")
        # `max` and `min` would pass over it.
        if any(value != value for value in values):  # noqa: PLR0124
            raise RuntimeError(f"SAP2000 returned NaN for {self.column}")
        return float(self.reduce(values)) if self.reduce else values[0]

    def _select_case(self, setup: Any, states: Mapping[str, int]) -> None:
        name = str(self.where["OutputCase"])
        case = next((it for it in states if _matches(it, name)), None)
        # A combination may draw on any case that was to be run.
        needed = [case] if case else [it for it in states if states[it] != NOT_RUN]
        for other in needed:
            if states[other] != FINISHED:
                raise RuntimeError(f"the load case {other} did not finish")
        _checked(setup.DeselectAllCasesAndCombosForOutput)
        if case:
            _checked(setup.SetCaseSelectedForOutput, case)
        elif setup.SetComboSelectedForOutput(name) != 0:
            raise RuntimeError(f"the model has no load case or combination {name}")

    def _rows(self, results: Any) -> list[Row]:
        table, columns = self.table, self.table.columns.split()
        subject: Sequence[object] = ()
        if table.subject in self.where:
            subject = (str(self.where[table.subject]), OBJECT)
        elif table.subject:
            subject = (self.group or "ALL", GROUP)
        empty = [0, *([] for _ in columns), *[0.0] * table.numbers_after]
        size, *arrays = _checked(getattr(results, table.function), *subject, *empty)
        return [{k: it[at] for k, it in zip(columns, arrays)} for at in range(size)]


class _Template:
    def __init__(self, path: Path, decimal_comma: bool) -> None:
        data = path.read_bytes()
        marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
        try:
            self._encoding = marks.get(data[:2], "utf-8")
            self._text = data.decode(self._encoding)
        except UnicodeDecodeError:
            # Latin-1 gives any code page back byte for byte.
            self._encoding, self._text = "latin-1", data.decode("latin-1")
        self._mark = "," if decimal_comma else "."
        if "{{" not in self._text:
            raise StudyError(f"{path} has no placeholder")

    def fill(self, x: Mapping[str, float]) -> bytes:
        def number(found: re.Match[str]) -> str:
            value = -x[found[2]] if found[1] else x[found[2]]
            return repr(value).replace(".", self._mark)

        # A minus that starts a field is folded in, since `--5` is no number.
        pattern = r"((?<=[=\s])-)?\{\{\s*(\w+)\s*\}\}"
        return re.sub(pattern, number, self._text).encode(self._encoding)


def _solve(model: Any, text: bytes, units: int, folder: Path) -> dict[str, int]:
    """Returns the state of each load case."""
    folder.mkdir()
    (folder / "model.s2k").write_bytes(text)
    _checked(model.File.OpenFile, str(folder / "model.s2k"))
    _checked(model.SetPresentUnits, units)
    _checked(model.File.Save, str(folder / "model.sdb"))
    _checked(model.Analyze.RunAnalysis)
    # SAP2000 finishes an unstable model too, and says so only in its log.
    if UNSTABLE in (folder / "model.LOG").read_bytes().replace(b"\0", b""):
        raise RuntimeError("the structure is unstable or ill-conditioned")
    _, cases, states = _checked(model.Analyze.GetCaseStatus, 0, [], [])
    return dict(zip(cases, states))


def serve(
    template: str | os.PathLike[str],
    outputs: Mapping[str, Mapping[str, Any]],
    units: str,
    *,
    decimal_comma: bool = False,
    **options: Any,
) -> None:
    """Starts SAP2000, and answers pfail until it is done.

    The arguments are the keys of a `sap2000-api` solver, and `options` are those of
    `pfail_worker.serve`.
    """
    rules = {}
    for name, keys in outputs.items():
        try:
            rules[name] = _Rule(keys)
        except StudyError as error:
            raise StudyError(f"output `{name}`: {error}") from None
    systems = UNITS.split()
    system = 1 + systems.index(_one_of("`units`", units, systems))
    filler = _Template(Path(template), decimal_comma)
    try:
        import comtypes.client
    except ImportError:
        raise SystemExit(
            "SAP2000's API needs Windows and `pip install comtypes`"
        ) from None

    # A new instance: attaching to a running one would replace the user's open model.
    helper = comtypes.client.CreateObject("SAP2000v1.Helper")
    helper = helper.QueryInterface(comtypes.gen.SAP2000v1.cHelper)
    program = helper.CreateObjectProgID("CSI.SAP2000.API.SapObject")
    _checked(program.ApplicationStart)
    scratch = Path(tempfile.mkdtemp(prefix="sap2000-", dir=os.getcwd()))
    numbers = count()

    def evaluate(x: dict[str, Any]) -> dict[str, float]:
        # A new folder each time, so that no old result can be read. SAP2000 still
        # holds the files of the last point, but not those of the one before.
        number = next(numbers)
        rmtree(scratch / str(number - 2), ignore_errors=True)
        try:
            model = program.SapModel
            states = _solve(model, filler.fill(x), system, scratch / str(number))
            return {name: it.read(model.Results, states) for name, it in rules.items()}
        except (comtypes.COMError, OSError) as error:
            # Not the point's fault: leaving hands it to another worker.
            raise SystemExit(f"cannot go on with SAP2000: {error}") from None

    try:
        pfail_worker.serve(evaluate, **options)
    finally:
        with suppress(comtypes.COMError, OSError):
            program.ApplicationExit(False)
        rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    import sys

    try:
        serve(sys.argv[1], **json.loads(os.environ["PFAIL_SAP2000"]))
    except StudyError as mistake:
        raise SystemExit(str(mistake)) from None
