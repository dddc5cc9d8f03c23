"""Install into clean environments, from a wheel and from a git URL, and run the main job.

python -m benchmarks.installation
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.paths import ROOT

JOB = "analyze example:gene_expression --vary k2=5:40 --require fano(P)<2 --validate --json"
OUTPUTS = "-o model.xml --plot region.png --report report.html"


def run(folder, *command):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout


def check(label, requirement):
    with tempfile.TemporaryDirectory() as folder:
        start, tools = time.perf_counter(), Path(folder, "env", "bin")
        run(folder, sys.executable, "-m", "venv", "env")
        run(folder, tools / "pip", "install", "--quiet", requirement)
        answer = json.loads(run(folder, tools / "sbml-regions", *JOB.split(), *OUTPUTS.split()))
        run(
            folder, tools / "python", "-c", "import tellurium; tellurium.loadSBMLModel('model.xml')"
        )
        agreement, seconds = answer["validation"]["agreement"], time.perf_counter() - start
        print(f"| {label} | `{answer['formula']}` | agreement {agreement:.0%} | {seconds:.0f} s |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as built:
        run(built, sys.executable, "-m", "build", "-o", built, ROOT)
        check("Wheel", next(Path(built).glob("*.whl")))
    check("Git URL", f"git+{ROOT.as_uri()}")
