import pytest

import casegen


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("max(x, y)", "max(x, y", "quantities.T", "closing bracket"),
        ("max(x, y)", "max(x, yy2)", "quantities.T", "unknown name 'yy2'"),
        ("max(x, y)", "max(x, lh)", "quantities.T", "write l*h"),
        ("max(x, y)", "max(x, ET)", "quantities.", "cyclic definition: T -> ET -> T"),
        ("max(x, y)", "max(x*y, l)", "quantities.T", "'x*y' is not piecewise linear"),
        ("max(x, y)", "abs(sin(x))", "quantities.T", "'sin(x)' is not piecewise linear"),
        ("max(x, y)", "abs(sin x)", "quantities.T", "sin is a function"),
        ("max(x, y)", "sqrt(x) + y", "quantities.T", "'sqrt(x)' is not piecewise polynomial"),
        ("max(x, y)", "1/x", "quantities.T", "'1/x' is not piecewise polynomial"),
        ("E(T)", "P(T)", "quantities.ET", "needs a condition"),
        ("E(T)", "E(T <= 1)", "quantities.ET", "is a condition, not a number"),
        ('"h <= l"', '"h <= l", "l + 1 <= h"', "assume[2]", "contradictory"),
        ('"h <= l"', '"x <= l"', "assume[1]", "parameters only"),
        ("uniform(0, h)", "uniform(0, y)", "variables.y", "only the variables above it"),
        ("uniform(0, h)", "uniform(h + 1, h)", "variables.y", "backwards"),
        ("uniform(0, h)", "h/2", "variables.y", "uniform(a, b)"),
        ('h = "height"', "h = 3", "parameters.h", "description"),
        ('h = "height"', 'h = "height"\nx = ""', "variables.x", "already defined"),
        ("[quantities]", "[quantity]", "my-rack.toml", "did you mean 'quantities'"),
        ('"max(x, y)"', "“max(x, y)”", "my-rack.toml", "straight quotes"),
        ('"max(x, y)"', "max(x, y)", "line 14", "in quotes"),
    ],
)
def test_a_bad_model_names_file_key_and_cause(cli, rack, old, new, place, cause):
    run = cli("derive", rack(old, new))
    assert (run.status, run.out) == (2, "")
    assert "my-rack.toml" in run.err and place in run.err and cause in run.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_files_as_notepad_saves_them(rack, encoding):
    path = rack("A small rack", "Étagère", encoding)
    path.write_bytes(path.read_text(encoding=encoding).replace("\n", "\r\n").encode(encoding))
    loaded = casegen.load(path)
    assert (loaded.title, loaded.evaluate("ET", l=6, h=3)) == ("Étagère", 3.25)


def test_definitions_that_double_at_each_step_are_refused_quickly(rack):
    chain = "\n".join(f'a{k + 1} = "max(a{k}, a{k} + 1)"' for k in range(40))
    with pytest.raises(casegen.LimitError, match="size limit"):
        casegen.load(rack('ET = "E(T)"', f'a0 = "T"\n{chain}'))


def test_an_oversized_file_is_refused(rack):
    with pytest.raises(casegen.LimitError, match="size limit"):
        casegen.load(rack("A small rack", "x" * 3_000_000))
