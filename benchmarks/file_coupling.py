"""What coupling by files costs, as Markdown."""

import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from harness import Cost, cost

RUNS = 2000
ROUNDS = 7
DECK_RUNS = 10

STUDY = """
variables.a = {{ dist = "normal", mean = 0, std = 1 }}
variables.b = {{ dist = "normal", mean = 0, std = 1 }}
limit_states.g = "0.5 - sum"
analysis = {{ method = "monte-carlo", samples = {runs} }}

[solvers.adder]
templates = {templates}
command = ["./adder"]
outputs.sum = {{ file = "out.txt", regex = 'sum = (\\S+)' }}
"""


def analyse(pfail: Path, folder: Path, runs: int, templates: list[str]) -> Cost:
    (folder / "study.toml").write_text(STUDY.format(runs=runs, templates=templates))
    shutil.rmtree(folder / "study.pfail", ignore_errors=True)
    return cost([str(pfail), "run", "study.toml", "--quiet"], folder)


def trivial_runs(pfail: Path, folder: Path) -> str:
    bare_loop = ["./bare_loop", str(folder / "adder"), str(RUNS)]
    pairs = [
        (cost(bare_loop, folder).cpu, analyse(pfail, folder, RUNS, ["in.txt"]).cpu)
        for _ in range(ROUNDS)
    ]
    bare, ours = (1000 * statistics.median(side) / RUNS for side in zip(*pairs))
    ratio = statistics.median(ours / bare for bare, ours in pairs)
    return (
        f"A templated, cached run of a trivial C solver takes {ours:.2f} ms of CPU,"
        f" {ratio:.2f} times a bare C loop of mkdir, write, spawn, read and remove"
        f" ({bare:.2f} ms). These are medians of {ROUNDS} alternating rounds of"
        f" {RUNS:,} runs."
    )


def large_decks(pfail: Path, folder: Path) -> str:
    node = "123456, 1.234567, 2.345678, 3.456789\n"
    cases = [
        ("An included mesh", "mesh.inc", node),
        ("A placeholder every tenth line", "deck.inp", 9 * node + "1, {{a}}\n"),
    ]
    lines = [
        f"| {DECK_RUNS} runs | MB | CPU, s | Peak memory, MB |",
        "|---|---|---|---|",
    ]
    for title, name, block in cases:
        for megabytes in (20, 200):
            (folder / "mesh.inc").write_text("")
            (folder / "deck.inp").write_text("*INCLUDE, INPUT=mesh.inc\n")
            with (folder / name).open("a") as file:
                file.writelines([block * (10**6 // len(block))] * megabytes)
            cpu, _, memory = analyse(pfail, folder, DECK_RUNS, ["in.txt", "deck.inp"])
            lines.append(f"| {title} | {megabytes} | {cpu:.2f} | {memory:.0f} |")
    return "\n".join(lines)


def measure(pfail: Path) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for program in ("adder", "bare_loop"):
            source = Path(__file__).parent / "programs" / f"{program}.c"
            subprocess.run(["cc", "-O2", source, "-o", folder / program], check=True)
        (folder / "in.txt").write_text("{{a}} {{b}}\n")
        return f"{trivial_runs(pfail, folder)}\n\n{large_decks(pfail, folder)}"
