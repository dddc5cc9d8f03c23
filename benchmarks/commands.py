"""The command as a whole.

    python -m benchmarks.commands [startup] [auto] [batch]

startup: `--help` and `--version`, beside a bare interpreter.
auto:    the reference tasks with every default, and whether they agree with their points.
batch:   one question on each BioModels file, watching the memory of the whole process tree.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil

import sbml_regions as sr
from tests.paths import SHARED

COMMAND = [sys.executable, "-m", "sbml_regions"]
JOB_SECONDS = 2


def startup():
    def median(command):
        def once():
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            return time.perf_counter() - start

        return statistics.median(once() for _ in range(9))

    bare = median([sys.executable, "-c", "pass"])
    for flag in ("--help", "--version"):
        seconds = median([*COMMAND, flag])
        print(f"| `{flag}` | {seconds:.3f} s, {seconds / bare:.1f} times a bare interpreter |")


def auto():
    methods, times, wrong = Counter(), [], 0
    for task in json.loads((SHARED / "reference" / "region_tasks.json").read_text()):
        network = sr.load(SHARED / "biomodels" / f"{task['model']}.xml", omega=1)
        start = time.perf_counter()
        region = sr.analyze(network, task["vary"], task["require"])
        times.append(time.perf_counter() - start)
        methods[region.method] += 1
        for point in task["points"]:
            verdict = region.verdict(dict(zip(task["vary"], point["at"], strict=True)))
            wrong += verdict.kind not in ("several", "inside" if point["holds"] else "requirement")
        print(task["model"], region.method, f"{times[-1]:.1f} s", wrong, file=sys.stderr)
    print(f"| `auto` | {dict(methods)}; {wrong} points disagree |")
    print(f"| `auto` time | median {statistics.median(times):.1f} s, most {max(times):.1f} s |")


def job(path):
    """Vary the first positive rate constant. A file that does not load makes a row too."""
    try:
        rates = [p for p in sr.load(path).parameters if p.kind in ("global", "local")]
    except sr.SbmlRegionsError:
        rates = []
    names = [p.id for p in rates if p.definition.is_positive and not p.locked]
    return {"model": str(path), "vary": names[:1] or ["k"], "omega": 1, "timeout": JOB_SECONDS}


def batch():
    with tempfile.TemporaryDirectory() as folder:
        jobs = Path(folder, "jobs.json")
        jobs.write_text(json.dumps([job(path) for path in sorted(SHARED.glob("biomodels/*.xml"))]))
        table, sizes = Path(folder, "table.json"), []
        process = psutil.Popen([*COMMAND, "batch", jobs, "-o", table], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            try:  # the driver and its long-lived workers; each job's own process comes and goes
                sizes.append(sum(p.memory_info().rss for p in (process, *process.children())) >> 20)
            except psutil.Error:
                continue
            time.sleep(0.5)
        rows = json.loads(table.read_text())
    quarter = len(sizes) // 4
    peaks = [max(sizes[n * quarter : (n + 1) * quarter]) for n in range(4)]
    print(f"| Batch of {len(rows)} | {dict(Counter(row['status'] for row in rows))} |")
    print(f"| Peak MB in each quarter of the run | {', '.join(map(str, peaks))} |")
    for row in rows:
        if row["status"] == "crashed":
            print(row["name"], row["message"], file=sys.stderr)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (startup, auto, batch)}
    for name in sys.argv[1:] or parts:
        if name == "startup" or SHARED.is_dir():
            parts[name]()
        else:
            print(f"Skipped {name}: {SHARED} is absent.")
