"""The sway of a five-storey frame, solved by OpenSees. Units are kip and ft."""

import math

import openseespy.opensees as ops  # type: ignore[import-untyped, import-not-found, unused-ignore]
from pfail_worker import serve

GRID_LINES = [0.0, 25.0, 55.0, 80.0]
LEVELS = [0.0, 16.0, 28.0, 40.0, 52.0, 64.0]
# For each storey from the ground up: the size of its outer members, and its load.
# The inner columns and the middle beam are one size larger.
STOREYS = [(3, "P3"), (2, "P2"), (2, "P1"), (1, "P1"), (1, "P1")]


def joint(level: int, line: int) -> int:
    return 10 * level + line + 1


def add_member(start: int, end: int, section: tuple[float, float, float]) -> None:
    # OpenSees would solve this, and return a number without meaning.
    if min(section) <= 0:
        raise ValueError(f"area, modulus and inertia must be positive: {section}")
    ops.element("elasticBeamColumn", 100 * start + end, start, end, *section, 1)


def frame(x: dict[str, float]) -> dict[str, float]:
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for line, across in enumerate(GRID_LINES):
        for level, height in enumerate(LEVELS):
            ops.node(joint(level, line), across, height)
        ops.fix(joint(0, line), 1, 1, 1)

    for level, (outer, load) in enumerate(STOREYS, start=1):
        for line, size in enumerate([outer, outer + 1, outer + 1, outer]):
            column = x[f"A{13 + size}"], x["E5"], x[f"I{5 + size}"]
            add_member(joint(level - 1, line), joint(level, line), column)
        for bay, size in enumerate([outer, outer + 1, outer]):
            beam = x[f"A{17 + size}"], x["E4"], x[f"I{9 + size}"]
            add_member(joint(level, bay), joint(level, bay + 1), beam)
        ops.load(joint(level, 0), x[load], 0.0, 0.0)

    ops.system("BandSPD")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear")
    ops.analysis("Static")
    status = ops.analyze(1)
    sway = ops.nodeDisp(joint(len(STOREYS), len(GRID_LINES) - 1), 1)
    if status != 0 or not math.isfinite(sway):
        raise RuntimeError("the analysis failed")
    return {"sway": sway}


if __name__ == "__main__":
    serve(frame)
