"""Where the shipped configs are."""

from functools import cache
from pathlib import Path
from typing import Any, cast

_PACKAGE = Path(__file__).parent

# A wheel carries them inside the package. A checkout has them beside it.
CONFIG_FOLDER = next(p for p in (_PACKAGE / "configs", _PACKAGE.parent / "configs") if p.is_dir())


@cache
def declared(name: str) -> dict[str, Any]:
    """One of the configs that stand alone, such as figures.yaml."""
    from omegaconf import OmegaConf  # here, to keep it out of the start-up of `kbqd test`

    config = OmegaConf.load(CONFIG_FOLDER / f"{name}.yaml")
    return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
