"""Stands in for SAP2000's API, with `pfail frame` as the solver."""

import os
import re
import subprocess
from pathlib import Path
from types import SimpleNamespace

gen = SimpleNamespace(SAP2000v1=SimpleNamespace(cHelper=object()))


class COMError(Exception):
    pass


class Program:
    """Every object of the API at once."""

    def __init__(self):
        self.SapModel = self.File = self.Analyze = self.Results = self.Setup = self
        self.selected = None

    def QueryInterface(self, interface):
        return self

    def CreateObjectProgID(self, name):
        return self

    def ApplicationStart(self):
        return 0

    def ApplicationExit(self, save):
        return 0

    def OpenFile(self, path):
        self.text, self.saved = Path(path), None
        return 0

    def SetPresentUnits(self, units):
        return 0

    def Save(self, path):
        self.saved = Path(path)
        return 0

    def RunAnalysis(self):
        if self.saved is None:
            return 1
        if os.environ.get("SAP") == "crashes":
            raise COMError("the server is unavailable")
        self.results = self.saved.with_suffix(".out.s2k")
        command = [os.environ["PFAIL"], "frame", self.text, self.results]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        log = "A N A L Y S I S   C O M P L E T E"
        if os.environ.get("SAP") == "warns":
            log = f"THE STRUCTURE IS UNSTABLE OR ILL-CONDITIONED\n{log}"
        self.saved.with_suffix(".LOG").write_text(log)
        return 0

    def GetCaseStatus(self, count, cases, states):
        return [2, ("MODAL", "WIND"), (1, 4), 0]

    def DeselectAllCasesAndCombosForOutput(self):
        self.selected = None
        return 0

    def SetCaseSelectedForOutput(self, case):
        self.selected = case
        return 0

    def JointDispl(self, joint, item_type, *placeholders):
        assert len(placeholders) == 12
        row = rf"Joint={joint} .*OutputCase={self.selected} .*U1=(\S+)"
        u1 = float(re.search(row, self.results.read_text())[1])
        labels = [(joint,), (joint,), (self.selected,), ("",), (0.0,)]
        return [1, *labels, (u1,), *5 * [(0.0,)], 0]
