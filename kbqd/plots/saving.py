"""Drawing figures into files."""

import io
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from kbqd.plots.defaults import Recipe
from kbqd.plots.palette import with_palette
from kbqd.plots.style import RC
from kbqd.results.store.files import write_whole

# No dates or versions, so that the same tables give the same files.
FORMATS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}


def save(recipe: Recipe, folder: Path) -> list[Path]:
    paths = [folder / f"{recipe.name}.{extension}" for extension in ("png", "pdf")]
    with matplotlib.rc_context(RC):
        save_figure(recipe.draw(recipe.table), paths)
    return paths


def save_figure(figure: Figure, paths: list[Path]) -> None:
    for path in paths:
        content, extension = io.BytesIO(), path.suffix[1:]
        figure.savefig(content, format=extension, metadata=FORMATS[extension])
        write_whole(path, (with_palette(content) if extension == "png" else content).getvalue())
        figure.set_layout_engine(None)  # laying out is the slow part, and is done now
