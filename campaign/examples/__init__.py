"""The bundled campaign files. Each TOML file in this folder is one."""

from pathlib import Path

from models.errors import InputError

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_path(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"{name} is not an example. Choose from {', '.join(example_names())}.")
    return _FOLDER / f"{name}.toml"
