import json

import pytest

import casegen


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml_value(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


@pytest.fixture
def claims_file(tmp_path):
    """Write claims, each given as a dict, and give the file's path."""

    def write(*claims, model="live-cube", encoding="utf-8"):
        lines = [f"model = {json.dumps(model)}"]
        for claim in claims:
            lines += ["[[claim]]", *(f"{key} = {toml_value(value)}" for key, value in claim.items())]
        path = tmp_path / "claims.toml"
        path.write_text("\n".join(lines), encoding=encoding)
        return path

    return write


@pytest.fixture
def verdict(claims_file):
    """The verdict on one claim, which is about the live-cube's mean unless it says otherwise."""
    return lambda **claim: casegen.check(claims_file({"quantity": "ET", **claim})).claims[0]
