"""The work of scripts/reference."""

from __future__ import annotations

import inspect
import json
from collections.abc import Iterator
from typing import Any

from checkout import ROOT, import_checkout

import_checkout()
from pfedges import core  # noqa: E402
from pfedges.algorithms.catalog import DECLARATIONS  # noqa: E402
from pfedges.algorithms.framework.declaration import Declaration, Stage  # noqa: E402
from pfedges.algorithms.framework.parameters import Parameter  # noqa: E402
from pfedges.provider.models import RECIPES  # noqa: E402

PAGE = ROOT / "docs" / "reference.md"
RELEASED = ROOT / "tests" / "released.json"
ALL = [*DECLARATIONS.values(), *(recipe.declaration() for recipe in RECIPES)]
# A parameter of this many algorithms is described once.
_COMMON = 5


def page() -> str:
    uses = [parameter for declaration in ALL for parameter in declaration.parameters]
    usual = {
        p.name: max((q for q in uses if q.name == p.name), key=uses.count)
        for p in dict.fromkeys(uses)
    }
    common = [p for p in usual.values() if uses.count(p) >= _COMMON and p.name != "OUTPUT"]
    lines = [
        "# Reference",
        "",
        "`scripts/reference` writes this page from the code, and a test keeps it current.",
        "x is east, y is north and z is down. Lengths are ground metres. Each heading is an",
        "algorithm's id, which takes `pfedges:` in front of it on the command line.",
        "",
        "## Shared parameters",
        "",
        *_table(common),
    ]
    for stage in Stage:
        lines += [f"## {stage.value}", ""]
        for declaration in sorted(ALL, key=lambda declaration: declaration.name.lower()):
            if declaration.stage is stage:
                lines += _entry(declaration, common)
    lines += ["## Python: `pfedges.core`", "", "| Name | What it is |", "|---|---|"]
    for name in core.__all__:
        summary = str(inspect.getdoc(getattr(core, name))).split("\n\n")[0].replace("``", "`")
        lines.append(_row(f"`{name}{_signature(name)}`", " ".join(summary.split())))
    return "\n".join(lines) + "\n"


def _entry(declaration: Declaration, common: list[Parameter]) -> Iterator[str]:
    yield from (f"### `{declaration.id}`", "", f"**{declaration.name}**", "")
    for heading, text in declaration.sections():
        yield f"- **{heading}.** {text}"
    if shared := [f"`{p.name}`" for p in declaration.parameters if p in common]:
        yield f"- **Shared parameters.** {', '.join(shared)}"
    yield ""
    yield from _table([p for p in declaration.parameters if p not in common])
    if declaration.numbers:
        yield from ("| Number returned | Meaning |", "|---|---|")
        yield from (*(_row(f"`{name}`", label) for name, label in declaration.numbers), "")


def _table(parameters: list[Parameter]) -> Iterator[str]:
    yield from ("| Parameter | Takes | Default | Meaning |", "|---|---|---|---|")
    for p in parameters:
        default = ("unset" if p.optional else "required") if p.default is None else p.default
        yield _row(f"`{p.name}`", p.accepts(), str(default), f"{p.label}. {p.help}".strip())
    yield ""


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _arguments(name: str) -> list[inspect.Parameter]:
    thing: Any = getattr(core, name)
    if isinstance(thing, type) and issubclass(thing, Exception):
        return []
    return [p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values()]


def _signature(name: str) -> str:
    return str(inspect.Signature(_arguments(name))).replace(", /", "") if _arguments(name) else ""


def public_surface() -> list[str]:
    """One line for each thing that a user's model or script may rely on."""
    lines = []
    for declaration in ALL:
        facts = [f"returns {name}" for name, _ in declaration.numbers]
        for p in declaration.parameters:
            facts.append(f"{p.name}" if p.default is None else f"{p.name}={p.default}")
            choices = getattr(p, "choices", ())
            facts += [f"{p.name}[{index}]={value}" for index, (_, value) in enumerate(choices)]
        lines += [f"pfedges:{declaration.id} {fact}" for fact in facts]
    for name in core.__all__:
        lines.append(f"core.{name}")
        for index, argument in enumerate(_arguments(name)):
            place = "keyword" if argument.kind is argument.KEYWORD_ONLY else index
            # An argument that was required may gain a default.
            lines += {f"core.{name} {place} {shown}" for shown in (argument, argument.name)}
    return lines


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    known = json.loads(RELEASED.read_text()) if RELEASED.exists() else []
    RELEASED.write_text(json.dumps(sorted({*known, *public_surface()}), indent=0) + "\n")
