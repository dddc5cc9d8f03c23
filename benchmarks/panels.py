"""The questions of the paper's twelve panels. The paper gives no boxes, so these are ours."""

from dataclasses import dataclass, field
from pathlib import Path

MODELS = Path(__file__).resolve().parents[1] / "models"


@dataclass(frozen=True)
class Panel:
    name: str
    model: Path
    vary: dict[str, tuple[float, float]]
    require: list[str]
    values: dict[str, float] = field(default_factory=dict)


def _gene(letter: str, fixed: str) -> Panel:
    vary = {name: (0.0, 30.0) for name in ("k1", "k2", "k3") if name != fixed}
    return Panel(
        f"gene-{letter}", MODELS / "gene_expression.xml", vary, ["fano(P) < 2"], {fixed: 10}
    )


def _enzyme(letter: str, variance: int, fano: float | None = None) -> Panel:
    require = [f"var({species}) < {variance}" for species in "ES"]
    require += [f"fano({species}) < {fano}" for species in "ES" if fano]
    vary = {"k0": (0.0, 40.0), "k1": (0.0, 30.0)}
    return Panel(f"enzyme-{letter}", MODELS / "michaelis_menten.xml", vary, require)


def _brusselator(letter: str, variance: int) -> Panel:
    require = [f"var({species}) < {variance}" for species in ("X1", "X2")]
    vary = {"k1": (0.0, 10.0), "k2": (0.0, 6.0)}
    return Panel(f"brusselator-{letter}", MODELS / "brusselator.xml", vary, require)


PANELS = [
    *map(_gene, "bcd", ("k3", "k1", "k2")),
    *map(_enzyme, "abc", (200, 300, 400)),
    *map(_enzyme, "def", (500, 500, 500), (1.5, 2, 2.5)),
    *map(_brusselator, "abc", (300, 400, 500)),
]
