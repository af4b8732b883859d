"""Where the shipped configs are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent

# A wheel carries them inside the package. A checkout has them beside it.
CONFIG_FOLDER = next(p for p in (_PACKAGE / "configs", _PACKAGE.parent / "configs") if p.is_dir())
