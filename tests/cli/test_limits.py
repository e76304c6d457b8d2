"""Input past a limit gets a refusal that names the limit."""

import pytest

DOUBLING = "\n".join(f'T{k + 1} = "max(T{k}, T{k} + {k})"' for k in range(40))


@pytest.mark.parametrize(
    "new",
    [
        'T = "x"\n#' + "x" * 2_000_000,  # the size of the file
        'T = "' + "x + " * 6000 + 'x"',  # the length of an expression
        'T = "' + "abs(" * 500 + "x" + ")" * 500 + '"',  # nested calls
        'T = "' + "-" * 5000 + 'x"',  # nested signs
        'T = "x^1000000"',  # an exponent
        'T = "x*9^9^9^9"',  # a tower of exponents
        'T = "x*(((9^99)^99)^99)^99"',  # a number that grows by small exponents
        'T = "((x + y + l + h + 1)^99)^99"',  # a polynomial that does so
        'T = "x*1e999999"',  # a power of ten
        'T = "x*' + "9" * 5000 + '"',  # the digits of a number
        f'T0 = "x"\n{DOUBLING}\nT = "T40"',  # quantities that double when written out
        "T = " + "[" * 5000 + "]" * 5000,  # brackets nested in the TOML itself
    ],
    ids=lambda text: text[:16],
)
def test_a_model_past_a_size_limit(cli, rack, new):
    run = cli("derive", rack('T = "max(x, y)"', new))
    assert (run.status, run.out) == (2, "") and "limit" in run.err and len(run.err) < 1000


@pytest.mark.parametrize(
    ("words", "limit"),
    [
        ("derive live-cube F", "cases=5"),
        ("derive live-cube F", "variables=2"),
        ("derive live-cube F", "seconds=0.000001"),
        ("eval multi-aisle ERC_discrete H=50 V=50 M=50 th=1 tv=1 tp=1", "points=10"),
    ],
)
def test_a_limit_on_work_names_its_flag(cli, words, limit):
    run = cli(*words.split(), "--limit", limit)
    assert run.status == 2 and f"--limit {limit.split('=')[0]}=N" in run.err
    assert cli(*words.split()).status == 0
