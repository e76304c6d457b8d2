"""Code with signs between its operands, and the brackets that it needs. Every writer of a language uses this."""

LOGIC, RELATION, SUM, PRODUCT, POWER, ATOM = range(6)  # how tightly an operation binds
Code = tuple[str, int]  # the text, and how tightly its outermost operation binds


def bracketed(code: Code, least: int) -> str:
    """As an operand that must bind at `least` so tightly.

    >>> bracketed(("a + b", SUM), PRODUCT), bracketed(("a*b", PRODUCT), PRODUCT)
    ('(a + b)', 'a*b')
    """
    text, binding = code
    return text if binding >= least else f"({text})"
