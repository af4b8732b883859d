import io

import numpy as np
from PIL import Image

from kbqd.views.plots.saving import with_palette


def test_pale_bands_keep_their_exact_colours_among_thousands_of_others():
    rng = np.random.default_rng(0)
    pale = rng.integers(235, 256, (40, 1, 3)).repeat(200, axis=1)
    edges = rng.integers(0, 256, (20, 200, 3))
    pixels = np.concatenate([pale, edges]).astype(np.uint8)
    png = io.BytesIO()
    Image.fromarray(pixels).save(png, "png", dpi=(170, 170))

    with Image.open(with_palette(png)) as reduced:
        assert reduced.mode == "P"
        found = np.asarray(reduced.convert("RGB"))
    assert (found[:40] == pale).all()
    # 128 colours spread over the cube lie about 256 / 5 apart along each axis.
    assert np.abs(found[40:] - edges).mean() < 256 / 5 / 2
