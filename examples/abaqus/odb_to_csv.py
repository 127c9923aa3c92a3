"""Writes results of an Abaqus output database as CSV files.

    abaqus python odb_to_csv.py JOB.odb U S --history --step Load

Abaqus before 2024 has Python 2.7, so the types are in comments.
"""

# ruff: noqa: UP031, UP036, F401

import argparse
import csv
import sys

from abaqusConstants import DOUBLE_PRECISION, MAGNITUDE, MISES  # type: ignore
from odbAccess import openOdb  # type: ignore

if sys.version_info[0] >= 3:
    from collections.abc import Iterable, Iterator
    from typing import Any


def field_rows(field):
    # type: (Any) -> Iterator[list[Any]]
    components = list(field.componentLabels)
    known = [(MISES, "mises"), (MAGNITUDE, "magnitude")]
    invariants = [name for kind, name in known if kind in field.validInvariants]
    keys = ["instance", "node", "element", "pt", "sec"]
    yield keys + (components or ["value"]) + invariants
    for value in field.values:
        is_double = value.precision == DOUBLE_PRECISION
        data = value.dataDouble if is_double else value.data
        numbers = list(data) if components else [data]
        if len(numbers) != max(len(components), 1):
            sys.exit("%s has other components in some elements" % field.name)
        # The digits written tell pfail how precise a number is.
        cells = [("%.16e" if is_double else "%.6e") % number for number in numbers]
        cells += ["%.6e" % getattr(value, name) for name in invariants]
        place = [
            value.instance.name if value.instance is not None else "ASSEMBLY",
            value.nodeLabel or 0,
            value.elementLabel or 0,
            value.integrationPoint or 0,
            value.sectionPoint.number if value.sectionPoint is not None else 0,
        ]
        yield place + cells


def history_rows(step):
    # type: (Any) -> Iterator[list[Any]]
    yield ["region", "variable", "time", "value"]
    for region_name, region in step.historyRegions.items():
        for name, output in region.historyOutputs.items():
            for time, value in output.data or ():
                yield [region_name, name, "%.6e" % time, "%.6e" % value]


def write(name, rows):
    # type: (str, Iterable[list[Any]]) -> None
    with open(name + ".csv", "w") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def pick(what, name, repository):
    # type: (str, str, Any) -> Any
    names = list(repository.keys())
    if name not in names:
        sys.exit("there is no %s %s; there are: %s" % (what, name, ", ".join(names)))
    return repository[name]


def main():
    # type: () -> None
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("odb")
    parser.add_argument("fields", nargs="*", help="each goes to FIELD.csv")
    parser.add_argument("--step", help="by default the last")
    parser.add_argument("--history", action="store_true", help="write history.csv")
    arguments = parser.parse_args()
    odb = openOdb(arguments.odb, readOnly=True)
    try:
        step = pick("step", arguments.step or list(odb.steps.keys())[-1], odb.steps)
        for name in arguments.fields:
            write(name, field_rows(pick("field", name, step.frames[-1].fieldOutputs)))
        if arguments.history:
            write("history", history_rows(step))
    finally:
        odb.close()


if __name__ == "__main__":
    main()
