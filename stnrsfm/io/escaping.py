"""Names stay text in every format."""

import re
from collections.abc import Callable

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
_LATEX |= {character: "\\" + character for character in "&%$#_{}"}
_LATEX |= {
    "±": r"$\pm$",
    "°": r"$^\circ$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "λ": r"$\lambda$",
    "†": r"\dag{}",
    "–": "--",
}
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n]")
_RETYPED = re.compile(r"0[0-9]+|[0-9]{16,}|[0-9.]+e[+-]?[0-9]+|[0-9]+([-/:.,][0-9]+)+|true|false", re.IGNORECASE)


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula or retype as a date or number."""
    return f"'{text}" if _FORMULA.match(text) or _RETYPED.fullmatch(text) else text


def markdown_text(text: str) -> str:
    """Text for a cell of a Markdown table."""
    escaped = re.sub(r"([\\`*|<>\[\]&$~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
    return " ".join(escaped.split())


def keeping_maths(escape: Callable[[str], str]) -> Callable[[str], str]:
    """The same escaping, except between dollar signs."""
    return lambda text: "".join(
        part if place % 2 else " ".join(map(escape, part.split(" ")))
        for place, part in enumerate(re.split(r"(\$[^$\n]+\$)", text))
    )


def markdown_code(text: str) -> str:
    """One line of code, whatever backticks it holds."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " * ("`" in text)
    return f"{fence}{pad}{' '.join(text.split())}{pad}{fence}" if text else ""


def latex_text(text: str) -> str:
    """Text for pdfLaTeX. A character that its default fonts lack is shown by its code point."""
    return "".join(
        _LATEX.get(c, c if ord(c) < 127 or (0xC0 <= ord(c) <= 0xFF and c not in "ÐÞðþ") else f"U+{ord(c):04X}")
        for c in text
    )
