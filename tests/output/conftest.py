from functools import cache

import pytest

from casegen._output import verification
from tests.output.applications import chromium


@pytest.fixture(autouse=True, scope="module")
def verifying_once():
    """Each format verifies the same tables, which takes far longer than writing them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(verification, "verify", _verified)
        yield


def _verified(system, tables, times=()):
    return _once(system, tuple(table.quantities[0] for table in tables), tuple(times))


@cache
def _once(system, quantities, times, verify=verification.verify):
    return verify(system, [system.table(quantity) for quantity in quantities], times)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as driver:
        yield driver
