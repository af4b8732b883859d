"""Drawing figures into files."""

import io
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy.cluster.vq import vq

from kbqd.results.store.ownership import (
    check_replaceable,
    write_own,
)
from kbqd.views.plots.defaults import Recipe
from kbqd.views.plots.panels import without_footnote
from kbqd.views.plots.style import RC

# No dates or versions, so that the same tables give the same files.
FORMATS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}
_COLOURS = 256
_KEPT = 128


class Drawn(NamedTuple):
    """A figure's files, and the figure for a page, which has a caption of its own."""

    paths: list[Path]
    webp: bytes
    pdf: bytes


def files_of(recipe: Recipe, folder: Path) -> list[Path]:
    return [folder / f"{recipe.name}.{extension}" for extension in ("png", "pdf")]


def save(recipe: Recipe, folder: Path) -> Drawn:
    png, pdf = paths = files_of(recipe, folder)
    webp, bare = io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context(RC):
        save_figure(figure := recipe.draw(recipe.table), paths)
        if rest := without_footnote(figure):
            figure.savefig(bare, format="pdf", metadata=FORMATS["pdf"], bbox_inches=rest)
    with Image.open(png) as image:
        height = round(image.height * (rest.height / figure.get_figheight() if rest else 1))
        above = image.crop((0, 0, image.width, height)).convert("RGB")
    above.save(webp, "webp", lossless=True, quality=30, method=1)
    return Drawn(paths, webp.getvalue(), bare.getvalue() or pdf.read_bytes())


def save_figure(figure: Figure, paths: list[Path]) -> None:
    check_replaceable(paths)
    for path in paths:
        content, extension = io.BytesIO(), path.suffix[1:]
        figure.savefig(content, format=extension, metadata=FORMATS[extension])
        write_own(path, (with_palette(content) if extension == "png" else content).getvalue())
        figure.set_layout_engine(None)  # laying out is the slow part, and is done now


def with_palette(png: io.BytesIO) -> io.BytesIO:
    """With 256 colours, a file takes a third of the bytes.

    The commonest stay exact: Pillow's own methods give pale bands each other's hue.
    """
    with Image.open(png) as opened:
        image, dpi = opened.convert("RGB"), opened.info["dpi"]
    cube = (256, 256, 256)
    pixels = np.ravel_multi_index(tuple(np.asarray(image).reshape(-1, 3).T), cube)
    codes, counts = np.unique(pixels, return_counts=True)
    colours = np.column_stack(np.unravel_index(codes, cube))

    commonest = colours[np.argsort(-counts, kind="stable")[:_KEPT]]
    spread = image.quantize(_COLOURS - _KEPT, Image.Quantize.MAXCOVERAGE).getpalette()
    palette = np.concatenate([commonest, np.array(spread).reshape(-1, 3)])
    nearest, _ = vq(colours.astype(float), palette.astype(float))

    places = nearest.astype(np.uint8)[np.searchsorted(codes, pixels)]
    reduced = Image.frombytes("P", image.size, places.tobytes())
    reduced.putpalette(palette.astype(np.uint8).tobytes())
    smaller = io.BytesIO()
    reduced.save(smaller, "png", dpi=dpi)
    return smaller
