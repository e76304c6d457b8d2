"""Where the built-in models and papers are."""

import re
from pathlib import Path

from casegen._base.errors import LISTED_LENGTH, CasegenError, suggestion

_NAME = re.compile(r"[a-z0-9-]{1,100}")
_PACKAGE = Path(__file__).parent.parent
# A wheel carries the data inside the package; a checkout has it beside the package.
DERIVATIONS = _PACKAGE / "derivations" if (_PACKAGE / "derivations").is_dir() else _PACKAGE.parent / "derivations"


def built_in(kind: str) -> dict[str, Path]:
    """The built-in files of one kind, "models" or "papers", by name."""
    paths = sorted((DERIVATIONS / kind).glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: path for path in paths if "." not in path.stem}


def locate(reference: str | Path, kind: str, relative_to: Path = Path()) -> Path:
    """The file that a built-in name or a path refers to."""
    is_name = isinstance(reference, str) and _NAME.fullmatch(reference)
    if is_name and (path := DERIVATIONS / kind / f"{reference}.toml").is_file():
        return path
    path = relative_to / reference
    try:
        if path.exists():
            return path
        # Notepad adds .txt unseen, and people leave the ending out.
        for near in (Path(f"{path}.toml"), Path(f"{path}.txt")):
            if near.is_file():
                raise CasegenError(f"no such file; did you mean '{near}'?", str(path))
    except OSError as error:
        raise CasegenError(f"cannot read the file: {error.strerror}", str(path)[:LISTED_LENGTH]) from None
    cause = f"no such file, and not one of the built-in {kind}{suggestion(str(reference), built_in(kind))}"
    raise CasegenError(cause, str(path))
