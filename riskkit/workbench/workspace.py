"""Where notebooks and parameter files are found: in the user's workspace first, and then in the package."""

from itertools import count
from pathlib import Path

from riskkit.errors import RiskkitError

_PACKAGE = Path(__file__).parents[1]
HOME = _PACKAGE / "studies" if (_PACKAGE / "studies").is_dir() else _PACKAGE.parent  # a wheel, or a checkout

_CONTENTS = ("notebooks/*.ipynb", "params/*.yaml")


def current() -> Path | None:
    """The working folder if it has notebooks/ and params/, or its parent when it is one of those two."""
    here = Path.cwd()
    folder = here.parent if here.name in ("notebooks", "params") else here
    return folder if all((folder / name).is_dir() for name in ("notebooks", "params")) else None


def homes() -> list[Path]:
    return list(dict.fromkeys(filter(None, [current(), HOME])))


def init(folder: Path) -> tuple[int, list[Path]]:
    """Copy the bundled files that the folder lacks. Gives how many were copied, and those kept that differ."""
    copied, changed = 0, []
    for source in (file for pattern in _CONTENTS for file in sorted(HOME.glob(pattern))):
        copy, content = folder / source.relative_to(HOME), source.read_bytes()
        if _create(copy, content):
            copied += 1
        elif not copy.is_file() or copy.read_bytes() != content:
            changed.append(copy)
    return copied, changed


def save_new(file: Path, content: bytes) -> Path:
    """Write to this name, or to a numbered one if it holds something else."""
    names = (file.with_stem(f"{file.stem}-{number}") if number > 1 else file for number in count(1))
    return next(name for name in names if _create(name, content) or (name.is_file() and name.read_bytes() == content))


def _create(file: Path, content: bytes) -> bool:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            stream = file.open("xb")
        except FileExistsError:
            return False
        try:
            with stream:
                stream.write(content)
        except BaseException:
            file.unlink()
            raise
    except OSError as error:
        raise RiskkitError(f"Cannot write {file}: {error.strerror}.") from None
    return True
