"""What is built in."""

from casegen._base.catalogue import built_in
from casegen._base.reading import read_toml


def models() -> dict[str, str]:
    """The name and title of each built-in model.

    >>> models()["unit-load"]
    'Unit-load AS/RS'
    """
    return {name: read_toml(path)["title"] for name, path in built_in("models").items()}


def papers() -> dict[str, str]:
    """The name and title of each paper that has a built-in claims file.

    >>> "zaerpour-2013" in papers()
    True
    """
    return {name: read_toml(path)["title"] for name, path in built_in("papers").items()}
