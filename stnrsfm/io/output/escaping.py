"""Escaping users' text for spreadsheets, Markdown and LaTeX, so that it stays text."""

import re
import unicodedata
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
    "†": r"\dag{}",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "µ": r"$\mu$",
    "ς": r"$\varsigma$",
    "λ": r"$\lambda$",  # which Unicode spells "lamda"
    "Λ": r"$\Lambda$",
}
_LATEX |= dict(zip("‘’“”", ("`", "'", "``", "''"), strict=True))
_LATEX |= {letter: rf"{{\{name}}}" for letter, name in zip("ŁłŒœı", ("L", "l", "OE", "oe", "i"), strict=True)}
_LATEX |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # TeX has no names for these Greek letters
_ONLY_IN_T1 = dict(zip("ÐðÞþĐđŊŋ", ("DH", "dh", "TH", "th", "DJ", "dj", "NG", "ng"), strict=True))
# TeX's accent for each combining mark
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327\u0328",
        "`'^~=u.\"rHvdcck",
        strict=True,
    )
)
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n]")
_RETYPED = re.compile(r"0[0-9]+|[0-9]{16,}|[0-9.]+e[+-]?[0-9]+|[0-9]+([-/:.,][0-9]+)+|true|false", re.IGNORECASE)


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula or retype as a date or number."""
    return f"'{text}" if _FORMULA.match(text) or _RETYPED.fullmatch(text) else text


def markdown_text(text: str) -> str:
    """Escape text for a cell of a Markdown table."""
    escaped = re.sub(r"([\\`*|<>\[\]&$~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
    return " ".join(escaped.split())


def keeping_maths(escape: Callable[[str], str]) -> Callable[[str], str]:
    """Wrap an escaping function so that it leaves the text between dollar signs alone."""
    return lambda text: "".join(
        part if place % 2 else " ".join(map(escape, part.split(" ")))
        for place, part in enumerate(re.split(r"(\$[^$\n]+\$)", text))
    )


def markdown_code(text: str) -> str:
    """Format text as one line of Markdown code, whatever backticks it holds."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " if "`" in text else ""
    return f"{fence}{pad}{' '.join(text.split())}{pad}{fence}" if text else ""


def latex_text(text: str) -> str:
    """Write text for pdfLaTeX, with no package. A letter that is not Latin or Greek shows as its code point."""
    text = re.sub(r'(?<!\S)"(?=\S)', "“", unicodedata.normalize("NFC", text)).replace('"', "”")
    return "".join(map(_latex_character, text))


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if character in _ONLY_IN_T1:
        return rf"{{\fontencoding{{T1}}\selectfont\{_ONLY_IN_T1[character]}}}"
    if ord(character) < 127 or 0xC0 <= ord(character) <= 0xFF:
        return character
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek and "Α" <= character <= "ω":
        return rf"$\{greek[2].lower() if greek[1] == 'SMALL' else greek[2].title()}$"
    decomposed = unicodedata.normalize("NFD", character)
    letter, marks = decomposed[0], decomposed[1:]
    if not marks or not (letter.isascii() or "Α" <= letter <= "ω") or not all(mark in _ACCENTS for mark in marks):
        return f"U+{ord(character):04X}"
    if not letter.isascii():  # Greek letters are mathematics, which has no such accents
        return _latex_character(letter)
    for mark in marks:
        letter = rf"\{_ACCENTS[mark]}{{{letter}}}"
    return rf"{{\fontencoding{{T1}}\selectfont{letter}}}" if "\u0328" in marks else letter
