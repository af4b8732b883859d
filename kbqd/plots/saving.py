"""Drawing figures into files."""

import io
from pathlib import Path

import matplotlib
from PIL import Image

from kbqd.plots.catalogue import Plan
from kbqd.plots.style import RC
from kbqd.study.files import write_whole

# No dates or versions, so that the same tables give the same files.
_FORMATS = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def save(plan: Plan, folder: Path) -> None:
    with matplotlib.rc_context(RC):
        figure = plan.draw(plan.table)
        for extension, metadata in _FORMATS.items():
            content = io.BytesIO()
            figure.savefig(content, format=extension, metadata=metadata)
            if extension == "png":
                content = _with_palette(content)
            write_whole(folder / f"{plan.name}.{extension}", content.getvalue())
            figure.set_layout_engine(None)  # laying out is the slow part, and is done now


def _with_palette(png: io.BytesIO) -> io.BytesIO:
    """256 colours take a third of the bytes. This method keeps the worst colour error smallest."""
    smaller = io.BytesIO()
    with Image.open(png) as image:
        reduced = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        reduced.save(smaller, "png", dpi=image.info["dpi"])
    return smaller
