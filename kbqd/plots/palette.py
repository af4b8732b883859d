"""PNG files of 256 colours, which take a third of the bytes."""

import io

import numpy as np
from PIL import Image
from scipy.cluster.vq import vq

_COLOURS = 256
_KEPT = 128


def with_palette(png: io.BytesIO) -> io.BytesIO:
    """The commonest colours stay exact: Pillow's own methods give pale bands each other's hue."""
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
