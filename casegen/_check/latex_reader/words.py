"""What TeX and the usual packages call things: commands that mean the same, and those that only change the looks."""

import re

from casegen._core.syntax.operations import ELEMENTARY

FUNCTIONS = {"max", "min", "abs", *ELEMENTARY}
ACCENTS = {r"\bar", r"\hat", r"\tilde", r"\vec", r"\dot", r"\underline", r"\check"}
INEQUALITIES = {"<", "<=", ">", ">="}
EQUALITIES = {"=", r"\approx"}
OPENERS = {"{", "(", "[", r"\{", r"\langle", r"\lceil", r"\lfloor", "cases"}
CLOSERS = {"}", ")", "]", r"\}", r"\rangle", r"\rceil", r"\rfloor", "endcases"}

_CONDITIONAL = ["if", "for", "when", "whenever", "where", "with", "provided"]
WORDS = "|".join([*_CONDITIONAL, *sorted(FUNCTIONS), "otherwise|elsewhere|else|and|or|sqrt|arctan|ln"])

SAME = {
    **dict.fromkeys([r"\dfrac", r"\tfrac", r"\cfrac", r"\nicefrac", r"\sfrac", r"\flatfrac"], r"\frac"),
    **dict.fromkeys([r"\dbinom", r"\tbinom"], r"\binom"),
    **dict.fromkeys([r"\cdot", r"\cdotp", r"\centerdot", r"\times", r"\ast", r"\star", r"\bullet"], "*"),
    **dict.fromkeys([r"\le", r"\leq", r"\leqslant", r"\leqq"], "<="),
    **dict.fromkeys([r"\ge", r"\geq", r"\geqslant", r"\geqq"], ">="),
    **dict.fromkeys([r"\ne", r"\neq", "≠"], "!="),
    **dict.fromkeys([":=", r"\coloneqq", r"\coloneq", r"\triangleq", r"\equiv", r"\eqqcolon", "≡", "≔"], "="),
    **dict.fromkeys([r"\simeq", r"\cong", r"\approxeq", r"\thickapprox", r"\doteq", "≈", "≃", "≅"], r"\approx"),
    **dict.fromkeys([r"\Longrightarrow", r"\implies", r"\iff", r"\Leftrightarrow", r"\therefore", "⇒"], r"\Rightarrow"),
    **dict.fromkeys([r"\vert", r"\lvert", r"\rvert", r"\mid", "∣"], "|"),
    **dict.fromkeys([r"\&", r"\land", r"\wedge", r"\cap"], "and"),
    **dict.fromkeys([r"\lor", r"\vee", r"\cup"], "or"),
    **dict.fromkeys([*_CONDITIONAL, r"\forall"], "if"),
    **dict.fromkeys(["else", "elsewhere"], "otherwise"),
    **dict.fromkeys([r"\prime", "′", "’"], "'"),
    **dict.fromkeys([r"\ln", "ln"], "log"),
    **dict.fromkeys([r"\arctan", "arctan"], "atan"),
    **dict.fromkeys([r"\dd", r"\diff", r"\differential"], "d"),
    **dict.fromkeys([r"\cr", r"\newline", r"\tabularnewline"], "\\\\"),
    **{f"\\{word}": word for word in FUNCTIONS},
    **{r"\lt": "<", r"\gt": ">", r"\div": "/", r"\slash": "/", "**": "^", "sqrt": r"\sqrt", r"\Pr": "P", r"\ell": "l"},
    **{r"\lbrace": r"\{", r"\rbrace": r"\}", r"\lbrack": "[", r"\rbrack": "]", r"\lparen": "(", r"\rparen": ")"},
    **{r"\varrho": r"\rho", r"\varepsilon": r"\epsilon", r"\vartheta": r"\theta", r"\varphi": r"\phi", r"\_": "_"},
    **{r"\overline": r"\bar", r"\widebar": r"\bar", r"\widehat": r"\hat", r"\widetilde": r"\tilde", r"\colon": ":"},
    **{"⌈": r"\lceil", "⌉": r"\rceil", "⌊": r"\lfloor", "⌋": r"\rfloor", "√": r"\sqrt", "∑": r"\sum", "∫": r"\int"},
    **{"∈": r"\in", "∞": r"\infty", "∂": r"\partial", r"\sp": "^", r"\sb": "_", r"\intop": r"\int"},
}

# These print nothing that matters here.
LOOKS = re.compile(
    r"\\(?:[Bb]igg?[lrm]?|m?left|m?right|middle|q?quad|(?:display|text|script|scriptscript)style|(?:no)?limits"
    r"|nonumber|notag|(?:allow|no|display|line)break|(?:neg)?(?:thin|med|thick)space|en(?:space|skip)|hfill?|space"
    r"|(?:math)?strut|relax|protect|qedhere|rm|it|bf|sf|cal|(?:un)?boldmath|(?:footnote|script|normal)size|small|tiny"
    r"|[lL]arge|xspace|[,;:!>*/\s()\[\]-]|(?:m?kern|[hm]skip)[^a-z].*|begin\{.*|end\{.*)|[$~]",
    re.DOTALL,
)
# These print their argument, in another font or place.
FONTS = re.compile(
    r"\\(?:text(?:it|rm|bf|sf|tt|up|sc|normal)?|math(?:rm|it|bf|sf|tt|cal|bbm?|ds|scr|frak|normal|op|bin|rel|ord|open"
    r"|close|[lrc]lap)|operatorname|[mh]box|boldsymbol|bm|pmb|emph|ensuremath|smash|num|shove(?:left|right)|lefteqn"
    r"|MoveEqLeft)"
)
# These print their argument as one thing, with a frame or a remark.
FRAMES = {r"\boxed", r"\Aboxed", r"\fbox", r"\underbrace", r"\overbrace", r"\underbracket", r"\overbracket"}
# The first argument of these is no part of the formula.
ASIDES = re.compile(
    r"\\(?:tag|label|[hvm]space|[hv]?phantom|(?:text)?color|colorbox|stackrel|overset|underset|footnote|(?:short)?"
    r"intertext|eqref|ref|cite[pt]?|begin\{(?:array|aligned?at\*?|IEEEeqnarray\*?)\})"
)
