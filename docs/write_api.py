"""Write docs/api.md from the docstrings of the public names: `python docs/write_api.py`."""

import inspect
import re
from pathlib import Path
from typing import Any

import stnrsfm
from stnrsfm import public

PAGE = Path(__file__).with_name("api.md")
OPENING = """# Python reference

These are the names that `import stnrsfm` offers. F is the number of frames and P the number of points, and
[terms](terms.md) has the other words. A field of a class may change between releases unless another page uses it.
`python docs/write_api.py` makes this page from the docstrings."""


def call_of(name: str, function: Any) -> str:
    """Write how a function is called, without its types. A default that is not a plain value shows as `...`."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if default is not parameter.empty and not isinstance(default, str | int | None):
            default = ...
        parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return f"{name}{inspect.Signature(parameters)}".replace("Ellipsis", "...")


def fields_of(record: type) -> str:
    """List the fields that a class declares, each with the comment on its line."""
    entries = []
    for name, comment in re.findall(r"^    ([a-z]\w*): [^#\n]+(?:# (.*))?$", inspect.getsource(record), re.MULTILINE):
        entries.append(f"- `{name}`: {comment}" if comment else f"- `{name}`")
    return "\n".join(entries)


def as_markdown(docstring: str) -> str:
    """Turn a docstring's sections, such as `Args:`, into a bold heading with a list or a paragraph."""
    blocks = []
    for block in docstring.split("\n\n"):
        heading, _, body = block.partition("\n")
        if heading not in ("Args:", "Attributes:", "Returns:", "Raises:"):
            blocks.append(" ".join(block.split()))
        elif heading == "Returns:":
            blocks.append(f"**Returns:** {' '.join(body.split())}")
        else:
            entries = (" ".join(entry.split()).partition(": ") for entry in re.split(r"\n(?= {4}\S)", body))
            blocks.append(f"**{heading}**\n\n" + "\n".join(f"- `{name}`: {meaning}" for name, _, meaning in entries))
    return "\n\n".join(blocks)


def page() -> str:
    """Return the text of the page, with the functions before the classes."""
    blocks = [OPENING]
    for name in sorted(public.__all__, key=lambda name: (name[0].isupper(), name)):
        member = getattr(stnrsfm, name)
        blocks.append(f"## {name}")
        if inspect.isfunction(member):
            blocks.append(f"```python\n{call_of(name, member)}\n```")
        blocks.append(as_markdown(inspect.getdoc(member) or ""))
        if inspect.isclass(member):
            blocks.append(fields_of(member))
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
