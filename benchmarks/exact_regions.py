"""The exact engine: time and memory by stage, beside QEPCAD B and a scan by simulation.

    python -m benchmarks.exact_regions [panels] [closures] [tasks] [dimensions] [--peers SECONDS]

Times are wall seconds of `analyze`, after imports. Memory is resident, summed over its processes.
`--peers` runs the peers too, and cuts each QEPCAD run and each simulated point off after that long.
Tasks run on two workers, and slow ones again on one.
"""

import argparse
import json
import time
from collections import defaultdict
from unittest import mock

import psutil

import sbml_regions as sr
from benchmarks import peers
from benchmarks.panels import PANELS
from sbml_regions.regions import engines
from sbml_regions.regions.question import ask
from tests.paths import MODELS, SHARED

HIGHEST_RANK, SLOW_SECONDS = 6, 5
STAGES = {
    "moment": "decompose",
    "regular": "decompose",
    "border": "border",
    "projection": "project",
}


class Stages(engines.Progress):
    """Stands in for the progress bar, and records seconds and peak bytes by stage."""

    def __init__(self):
        super().__init__()
        self.seconds, self.peak = defaultdict(float), defaultdict(int)
        self.stage, self.since, self.measured = "decompose", time.perf_counter(), 0

    def __call__(self, name, done=None, total=None):
        now = time.perf_counter()
        self.seconds[self.stage] += now - self.since
        if now - self.measured > 0.2:
            self.peak[self.stage], self.measured = max(self.peak[self.stage], used_memory()), now
        self.stage, self.since = STAGES.get(name.split()[0], "count"), now

    def __exit__(self, *details):
        self("done")

    def __str__(self):
        return ", ".join(
            f"{name} {seconds:.2f}" + (f" ({self.peak[name] >> 20})" if self.peak[name] else "")
            for name, seconds in self.seconds.items()
            if seconds >= 0.005 and name != "starting"
        )


def used_memory():
    try:
        return sum(p.memory_info().rss for p in psutil.Process().children(recursive=True))
    except psutil.Error:
        return 0


def timed(network, *question, **options):
    stages, start = Stages(), time.perf_counter()
    with mock.patch.object(engines, "Progress", lambda: stages):
        try:
            result = sr.analyze(network, *question, method="exact", **options)
        except sr.SbmlRegionsError as error:
            result = error
    return result, time.perf_counter() - start, stages


def sizes(region):
    if not isinstance(region, sr.Region):
        return [f"none: {getattr(region, 'stage', 'not algebraic')}", ""]
    cells = region._partition.cells
    return [max((poly.total_degree() for poly in cells.border), default=0), len(cells.labels)]


def beside(network, question, seconds, limit):
    cells = []
    for peer in (peers.qepcad, peers.scan) if limit else ():
        theirs, remark = peer(network, question, limit)
        figures = f"{theirs:,.1f} s, {theirs / seconds:,.0f}x" if theirs else ""
        cells.append(", ".join(filter(None, [figures, remark])))
    return cells


def row(*cells):
    print(
        f"| {' | '.join(f'{c:.2f}' if isinstance(c, float) else str(c) for c in cells)} |",
        flush=True,
    )


def head(*titles, limit=None):
    titles += ("QEPCAD B", "Scan") if limit else ()
    print()
    row(*titles)
    row(*["---"] * len(titles))


def panels(limit):
    head("Panel", "Seconds", "Stages: s (MB)", "Degree", "Cells", limit=limit)
    for panel in PANELS:
        network, question = sr.load(panel.model), (panel.vary, panel.require, panel.values)
        region, seconds, stages = timed(network, *question)
        others = beside(network, ask(network, *question), seconds, limit)
        row(panel.name, seconds, stages, *sizes(region), *others)


def closures(_):
    cases = [(c, criterion) for c in ("zero", "normal") for criterion in ("paper", "stable")]
    head("Panel", *(f"`{closure}`, `{criterion}`" for closure, criterion in cases))
    for panel in PANELS:
        question = sr.load(panel.model), panel.vary, panel.require, panel.values
        row(panel.name, *(timed(*question, *case)[1] for case in cases))


def tasks(limit):
    path = SHARED / "reference" / "region_tasks.json"
    if not path.exists():
        print(f"Skipped the tasks: {path} is absent.")
        return
    titles = "Model", "Rank", "Seconds", "Stages: s (MB)", "Degree", "Cells", "Points", "1 worker"
    head(*titles, limit=limit)
    for task in sorted(json.loads(path.read_text()), key=lambda task: task["rank"]):
        if task["rank"] > HIGHEST_RANK or task["varies_exponent"]:
            continue
        network = sr.load(SHARED / "biomodels" / f"{task['model']}.xml", omega=1)
        question = task["vary"], task["require"]
        region, seconds, stages = timed(network, *question, workers=2)
        agreeing, alone, others = "", "", []
        if isinstance(region, sr.Region):
            found = (
                region.verdict(dict(zip(task["vary"], p["at"], strict=True)))
                for p in task["points"]
            )
            pairs = zip(found, task["points"], strict=True)
            count = sum(v.inside == p["holds"] or v.kind == "several" for v, p in pairs)
            agreeing = f"{count}/{len(task['points'])}"
            alone = one_worker(network, question, region, seconds)
            others = beside(network, ask(network, *question), seconds, limit)
        row(
            task["model"][5:].lstrip("0"),
            task["rank"],
            seconds,
            stages,
            *sizes(region),
            agreeing,
            alone,
            *others,
        )


def one_worker(network, question, region, seconds):
    if seconds < SLOW_SECONDS / 2:
        return ""
    other, alone, _ = timed(network, *question, workers=1, timeout=300)
    same = other._partition.cells == region._partition.cells
    return f"{alone:.1f} s, {alone / seconds:.2f}x" + ("" if same else ", DIFFERENT")


def dimensions(_):
    head("Model", "Varied", "Seconds", "Degree", "Cells")
    enzyme = {"k0": (0, 40), "k1": (0, 30), "k3": (0, 10)}
    brusselator = {"k1": (0, 10), "k2": (0, 6), "k3": (0, 3)}
    for name, vary, require in [
        ("gene_expression", {f"k{n}": (0, "inf") for n in range(4)}, ["fano(P) < 2"]),
        ("michaelis_menten", enzyme, ["var(E) < 300", "var(S) < 300"]),
        ("michaelis_menten", enzyme | {"k2": (0, 10)}, ["var(E) < 300", "var(S) < 300"]),
        ("brusselator", brusselator, ["var(X1) < 300", "var(X2) < 300"]),
        ("brusselator", brusselator | {"k0": (0, 3)}, ["var(X1) < 300", "var(X2) < 300"]),
    ]:
        region, seconds, _ = timed(sr.load(MODELS / f"{name}.xml"), vary, require)
        row(name, ", ".join(sorted(vary)), seconds, *sizes(region))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (panels, closures, tasks, dimensions)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--peers", type=float, metavar="SECONDS")
    arguments = parser.parse_args()
    timed(sr.load(PANELS[0].model), PANELS[0].vary, PANELS[0].require)  # fills import caches
    for name in arguments.parts:
        parts[name](arguments.peers)
