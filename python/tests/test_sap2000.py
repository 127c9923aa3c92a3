"""The worker for SAP2000's API, against a stand-in for it."""

import math
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from support import EXAMPLES, lines, script, wait_until

import pfail
from pfail._program import program

pytestmark = pytest.mark.filterwarnings("ignore::pfail.AnalysisWarning")


def exact_beta():
    """The sway is HL³/3EI, and both variables are lognormal."""
    load, modulus = math.log(1 + 0.3**2), math.log(1 + 0.05**2)
    median = 15 * 6**3 / (3 * 210e6 * 0.00025) * math.exp((modulus - load) / 2)
    return math.log(0.04 / median) / math.sqrt(load + modulus)


@pytest.fixture(autouse=True)
def column(in_scratch_folder, monkeypatch):
    shutil.copytree(EXAMPLES / "sap2000-api", ".", dirs_exist_ok=True)
    stand_ins = str(Path(__file__).with_name("stand_ins"))
    monkeypatch.setenv("PYTHONPATH", stand_ins, prepend=os.pathsep)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("PFAIL", program())
    monkeypatch.setenv("SAP_LOG", os.path.abspath("sap.log"))


def test_the_program_starts_once_and_the_model_is_the_template():
    assert pfail.run("study.toml").beta == pytest.approx(exact_beta(), abs=2e-3)
    assert pfail.run("study.toml").evaluations.run == 0
    assert lines("sap.log") == ["start", "exit"]

    # The same column, pushed the other way and saved as a German Windows would.
    text = Path("column.s2k").read_text().replace("{{H}}", "-{{ H }}")
    Path("column.s2k").write_text(text.replace("0.", "0,"), "utf-16")
    changes = {
        "solvers.column.decimal_comma": True,
        "limit_states.drift": "0.04 + sway",
    }
    result = pfail.run("study.toml", set=changes)
    assert result.beta == pytest.approx(exact_beta(), abs=2e-3)


@pytest.mark.parametrize(("name", "encoding"), [("λ", "utf-8"), ("Hö", "cp1252")])
def test_a_name_need_not_be_ascii(name, encoding):
    study, template = Path("study.toml"), Path("column.s2k")
    study.write_text(study.read_text().replace("H = ", f'"{name}" = '), "utf-8")
    template.write_text(template.read_text().replace("{{H", "{{" + name), encoding)
    assert pfail.run(study).beta == pytest.approx(exact_beta(), abs=2e-3)


def test_a_program_that_crashes_is_started_again(monkeypatch):
    monkeypatch.setenv("SAP", "crashes")
    result = pfail.run("study.toml")
    assert result.beta == pytest.approx(exact_beta(), abs=2e-3)
    assert result.evaluations.failed == 0 and lines("sap.log").count("start") > 1


def rule(table, column, case="WIND", reduce=None, **where):
    where["OutputCase"] = case
    return {"table": table, "column": column, "where": where, "reduce": reduce}


def one_point(**outputs):
    changes = {f"solvers.column.outputs.{k}": it for k, it in outputs.items()}
    changes |= {"analysis.samples": 1, "analysis.on_failure": "stop"}
    return pfail.run("study.toml", method="monte-carlo", set=changes).runs()[0]


def test_each_table_gives_what_statics_says():
    frames = "Element Forces - Frames"
    row = one_point(
        shear=rule("joint reactions", "f1", "wind", Joint=1),
        base=rule("Base Reactions", "GlobalFX", "ULS"),
        moment=rule(frames, "M3", reduce="max-abs"),
        midway=rule(frames, "M3", Frame="1", Station=3),
        period=rule("Modal Periods And Frequencies", "Period", "MODAL", StepNum=2),
        factor=rule("Buckling Factors", "ScaleFactor", "BUCK", "min"),
    )
    load = row["H"]
    assert (row["shear"], row["base"]) == pytest.approx((-load, -1.5 * load))
    assert (row["moment"], abs(row["midway"])) == pytest.approx((6 * load, 3 * load))
    assert (row["period"], row["factor"]) == (0.1, 7.0)

    # A changed rule does not get the old number.
    row = one_point(shear=rule("Joint Reactions", "F3", Joint=1))
    assert row["shear"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("mood", "wanted", "words"),
    [
        ("warns", rule("Base Reactions", "GlobalFX"), "unstable or ill-conditioned"),
        ("diverges", rule("Base Reactions", "GlobalFX", "ULS"), "WIND did not finish"),
        ("", rule("Base Reactions", "GlobalFX", "DEAD"), "DEAD did not finish"),
        ("", rule("Base Reactions", "GlobalFX", "SNOW"), "no load case or combination"),
        ("", rule("Joint Displacements", "U1"), "2 rows match"),
        ("", rule("Joint Displacements", "UX", Joint=2), "unknown column `UX`"),
    ],
)
def test_a_doubtful_number_is_refused(monkeypatch, mood, wanted, words):
    monkeypatch.setenv("SAP", mood)
    with pytest.raises(pfail.SolverError, match=words):
        one_point(sway=wanted)


@pytest.mark.parametrize(
    ("placeholder", "words"), [("{{h}}", "unknown name `h`"), ("{{H:.3f}}", "plain")]
)
def test_a_wrong_placeholder_is_a_mistake_of_the_study(placeholder, words):
    template = Path("column.s2k")
    template.write_text(template.read_text().replace("{{H}}", placeholder))
    with pytest.raises(pfail.StudyError, match=words):
        pfail.run("study.toml")


def test_it_can_dial_in_from_another_machine(monkeypatch):
    monkeypatch.setenv("PFAIL_TOKEN", "a secret of this test")
    solver = '{ kind = "socket", listen = 0, version = "1", outputs = ["sway"] }'
    command = [program(), "run", "study.toml", f"--set=solvers.column={solver}"]
    with (
        open("log", "w") as log,
        subprocess.Popen(command, stdout=log, stderr=log) as host,
    ):
        try:
            wait_until(lambda: "TOKEN" in Path("log").read_text("utf-8"))
            address = Path("log").read_text("utf-8").split("ADDRESS=")[1].split()[0]
            worker = script(f"""
                from pfail.sap2000 import serve
                where = {{"Joint": 2, "OutputCase": "WIND"}}
                sway = {{"table": "Joint Displacements", "where": where, "column": "U1"}}
                serve("column.s2k", {{"sway": sway}}, "kN_m_C", version="1", address={address!r})
            """)
            assert worker.wait() == 0 and host.wait() == 0
        finally:
            host.kill()
    assert f"{exact_beta():.2f}" in Path("log").read_text("utf-8")
