"""Turn an expression, as people type it, into a syntax tree."""

import ast
import math
import re
import unicodedata

from llg_dolfinx.formats.unit_names import PURE, find_unit

MAX_LENGTH = 10_000
MAX_DEPTH = 200

VARIABLES = ("x", "y", "z", "t")
_WORDS = {"and", "or", "not"}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∙", "*")
    | dict.fromkeys("\u200b\ufeff\u00ad", "")
    | {"÷": "/", "∕": "/", "⁄": "/", "≤": "<=", "≥": ">=", "≠": "!=", "°": " deg", "π": " pi "}
)
_SPELLINGS = {"^": "**", "&": "and", "&&": "and", "|": "or", "||": "or", "~": "not", "!": "not", "as": "attosecond"}
_TOKEN = re.compile(
    r"""\s*(?: (?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
             | (?P<name>[^\W\d]\w*)
             | (?P<operator>\*\*|[<>=!]=|&&|\|\||[-+*/%^<>(),&|~!])
             | (?P<other>\S) )""",
    re.VERBOSE,
)
_UNIT_WITH_POWER = re.compile(r"([cmnuμ]?m)([23])")  # J/m3
DECIMAL_COMMA = "a comma is not read as part of a number. Write decimals with a point (0.5), and no thousands separator"


def normalise(text: str) -> str:
    """Replace typographic signs, superscripts and look-alike letters (the two µ) by plain ones."""
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda power: "^" + power[0], text)
    if fraction := re.search("[¼-¾⅐-⅞]", text):
        raise ValueError(f"write {fraction[0]} as a decimal number")
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


def parse(text: str) -> ast.expr:
    """The tree of an expression. It holds only floats, names, calls and operators, and is never executed."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"it has {len(text)} characters, and the limit is {MAX_LENGTH}. Shorten it")
    tokens = _join_units(_tokens(normalise(text)))
    if not tokens:
        raise ValueError("it is empty. Give a number or an expression")
    if tokens.count("(") != tokens.count(")"):
        raise ValueError("its brackets do not match")
    too_deep = ValueError(f"it is nested more than {MAX_DEPTH} operations deep. Simplify it")
    try:
        tree = ast.parse(" ".join(tokens), mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise too_deep from None
        raise ValueError("it is not a complete expression. Look for a missing or doubled operator") from None
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise too_deep
    return tree


def _tokens(text: str) -> list[str]:
    tokens = []
    for match in _TOKEN.finditer(text.strip()):
        token = match[0].strip()
        if match["other"]:
            cure = {"=": ". Compare with ==", "[": ". The coordinates are x, y and z, and brackets are round"}
            raise ValueError(f"the character {token!r} is not allowed" + cure.get(token, ""))
        if match["number"]:
            if not math.isfinite(float(token)):
                raise ValueError(f"{token[:20]} is too large a number")
            tokens.append(repr(float(token)))  # floats only: a power of integers could take for ever
        elif unit := _UNIT_WITH_POWER.fullmatch(token):
            tokens += [unit[1], "**", unit[2] + ".0"]
        else:
            tokens.append(_SPELLINGS.get(token, token))
    return tokens


def _join_units(tokens: list[str]) -> list[str]:
    """Write out the product in "5 nm" and "rad/(s T)". No other product may be left out."""
    joined: list[str] = []
    for index, token in enumerate(tokens):
        if joined and (joined[-1] == ")" or _is_operand(joined[-1])) and _is_operand(token):
            if token[0].isdigit():
                raise ValueError(
                    "an operator is missing before a number. Write numbers with no spaces, products with *"
                )
            if token in (*VARIABLES, "pi") or tokens[index + 1 : index + 2] == ["("]:
                raise ValueError(f"an operator is missing before {token}. Write products with *")
            if _divides_by_quantity(joined, token) and tokens[index + 1 : index + 2] != ["**"]:
                joined[-1:] = ["(", joined[-1], "*", token, ")"]
                continue
            joined.append("*")
        joined.append(token)
    return joined


def _is_operand(token: str) -> bool:
    return token[0].isdigit() or (token.isidentifier() and token not in _WORDS)


def _divides_by_quantity(before: list[str], name: str) -> bool:
    """Whether this is the end of "t / 10 ps", which means t / (10 ps), and not of "1/2 ps"."""
    if len(before) < 3 or before[-2] != "/" or not before[-1][0].isdigit() or before[-3][0].isdigit():
        return False
    unit = find_unit(name)
    return unit is not None and unit.dimension != PURE
