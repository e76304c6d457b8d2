"""A Python file that has the name of a standard module, and so hides it from the scripts in its folder."""

import sys
from collections.abc import Mapping
from pathlib import Path

from casegen._base.errors import warn

# It runs ahead of the file's imports, which may need the standard module themselves.
_SHARE_NAME = '''
def _share_name(name, results):
    """This file hides the standard module `name`. Let `import` find one module that has the names of both."""
    import importlib.machinery
    import importlib.util
    import sys

    ours = globals()
    if __name__ != name or getattr(sys.modules.get(name), "__dict__", None) is not ours:
        return  # it was not imported in the standard module's place
    found = [importlib.machinery.PathFinder.find_spec(name, [folder]) for folder in sys.path]
    origins = [spec and spec.origin for spec in found]
    start = origins.index(__file__) if __file__ in origins else 0
    hidden = [spec for spec in found[start:] if spec and spec.origin not in (None, __file__)]
    if not hidden:
        return  # this version of Python has no such module
    both = type(sys)(name, __doc__)
    both.__file__, both.__spec__ = __file__, __spec__
    standard = sys.modules[name] = importlib.util.module_from_spec(hidden[0])
    hidden[0].loader.exec_module(standard)
    standard = sys.modules[name]  # some modules put another in their place
    public = [key for key in dir(standard) if not key.startswith("_")]
    both.__all__ = [*getattr(standard, "__all__", public), *results.values()]
    both.__dir__ = lambda: [*dir(standard), *results.values()]
    both.__getattr__ = lambda key: ours[results[key]] if key in results else getattr(standard, key)
    sys.modules[name] = both
'''


def sharing_code(stem: str, results: Mapping[str, str]) -> str:
    """What keeps the standard module working, for the top of the file `stem`.py; for most names, nothing.

    `results` maps each name that the file offers to the name of its function.
    """
    if stem not in sys.stdlib_module_names:
        return ""
    return f"{_SHARE_NAME.strip()}\n\n\n_share_name({stem!r}, {dict(results)!r})"


def warn_of_a_standard_name(path: Path) -> None:
    if path.stem in sys.stdlib_module_names:
        warn(
            f"'{path.stem}' is also a standard module of Python. A script beside this file gets the names of both, "
            "but any other script, or one that has the standard module already, gets only that; another name is safer",
            str(path),
        )
