"""From whatever the user hands over to SBML bytes."""

from pathlib import Path
from sbml_regions.network import Source
from sbml_regions.sbml.xmltext import as_utf8


def read_source(source: object) -> Source:
    if isinstance(source, Source):
        return source
    text = str(source)
    if text.lstrip().startswith("<"):
        return Source(as_utf8(text), "The SBML text")
    if "->" in text or "=>" in text:
        import antimony

        antimony.clearPreviousLoads()
        assert antimony.loadAntimonyString(text) >= 0, antimony.getLastError()
        return Source(
            antimony.getSBMLString(antimony.getMainModuleName()).encode(), "The Antimony text"
        )
    if text.startswith("example:"):
        text = str(Path(__file__).parents[2] / "models" / f"{text[8:]}.xml")
    return Source(Path(text).read_bytes(), text, str(Path(text).resolve().parent))
