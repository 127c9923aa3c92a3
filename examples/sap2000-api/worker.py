"""Keeps SAP2000 open on Windows, and solves column.s2k at the points that pfail sends.

For your own model, change the constants and `read_outputs`.
"""

import re
import tempfile
from itertools import count
from pathlib import Path
from shutil import rmtree
from typing import Any

import comtypes.client  # type: ignore[import-untyped, import-not-found, unused-ignore]
from pfail_worker import serve

VERSION = "column-1"
TEMPLATE = Path(__file__).with_name("column.s2k")
LOAD_CASE = "WIND"
DECIMAL_MARK = "."  # "," if the model's own numbers have commas
UNITS = 6  # kN, m, C

FINISHED = 4
UNSTABLE = b"UNSTABLE OR ILL-CONDITIONED"


def read_outputs(model: Any) -> dict[str, float]:
    placeholders: list[list[float]] = [[] for _ in range(11)]
    rows, *columns = checked(model.Results.JointDispl, "2", 0, 0, *placeholders)
    if rows != 1:
        raise RuntimeError(f"expected one row of displacements, but got {rows}")
    u1 = columns[5]  # After object, element, load case, step type and step.
    return {"sway": u1[0]}


def checked(method: Any, *arguments: object) -> list[Any]:
    """Calls the API, and returns the results that come before the status."""
    returned = method(*arguments)
    *results, status = [returned] if isinstance(returned, int) else returned
    if status != 0:
        raise RuntimeError(f"SAP2000 returned {status} from {method.__name__}")
    return results


def fill(template: bytes, x: dict[str, float]) -> bytes:
    def number(placeholder: re.Match[bytes]) -> bytes:
        return repr(x[placeholder[1].decode()]).replace(".", DECIMAL_MARK).encode()

    return re.sub(rb"\{\{\s*(\w+)\s*\}\}", number, template)


def solve(model: Any, text: bytes, folder: Path) -> dict[str, float]:
    folder.mkdir()
    (folder / "model.s2k").write_bytes(text)
    checked(model.File.OpenFile, str(folder / "model.s2k"))
    checked(model.SetPresentUnits, UNITS)
    checked(model.File.Save, str(folder / "model.sdb"))
    checked(model.Analyze.RunAnalysis)

    _, cases, states = checked(model.Analyze.GetCaseStatus, 0, [], [])
    if dict(zip(cases, states)).get(LOAD_CASE) != FINISHED:
        raise RuntimeError(f"the load case {LOAD_CASE} did not finish")
    # SAP2000 finishes an unstable model too, and says so only in its log.
    if UNSTABLE in (folder / "model.LOG").read_bytes():
        raise RuntimeError("the structure is unstable or ill-conditioned")

    checked(model.Results.Setup.DeselectAllCasesAndCombosForOutput)
    checked(model.Results.Setup.SetCaseSelectedForOutput, LOAD_CASE)
    return read_outputs(model)


def main() -> None:
    template = TEMPLATE.read_bytes()
    if b"{{" not in template:
        raise SystemExit(f"{TEMPLATE} has no placeholder, or is saved as UTF-16")
    # A new instance: attaching to a running one would replace the user's open model.
    helper = comtypes.client.CreateObject("SAP2000v1.Helper")
    helper = helper.QueryInterface(comtypes.gen.SAP2000v1.cHelper)
    program = helper.CreateObjectProgID("CSI.SAP2000.API.SapObject")
    checked(program.ApplicationStart)
    scratch = Path(tempfile.mkdtemp(prefix="pfail-sap2000-"))
    numbers = count()

    def evaluate(x: dict[str, float]) -> dict[str, float]:
        # A new folder each time, so that no old result can be read. SAP2000 still
        # holds the files of the last point, but not those of the one before.
        number = next(numbers)
        rmtree(scratch / str(number - 2), ignore_errors=True)
        try:
            return solve(program.SapModel, fill(template, x), scratch / str(number))
        except (comtypes.COMError, OSError) as error:
            # Not the point's fault: leaving hands it to another worker.
            raise SystemExit(f"cannot go on with SAP2000: {error}") from None

    try:
        serve(evaluate, version=VERSION, heartbeat=10, reconnect=True)
    finally:
        program.ApplicationExit(False)
        rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main()
