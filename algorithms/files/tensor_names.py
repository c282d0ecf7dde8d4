"""Tells a tensor's component from its name, and gives the names that the others would have."""

from __future__ import annotations

import re
from dataclasses import dataclass

# Two axes after G or T, as in Gzz, T_xy and GNE, or two of x, y and z alone. Falcon's UV is half
# the difference between NN and EE.
_COMPONENT = re.compile(
    r"(?i)(?:(?<![a-z])[gt][_ -]?|(?-i:(?<=[a-z])[GT]))([xyz]{2}|[nedu]{2}|uv)(?![a-z])"
    r"|(?<![a-z])([xyz]{2})(?![a-z])"
)


@dataclass(frozen=True)
class ComponentName:
    """`axes` are its two letters, sorted and in lower case. `family` is the rest of the name."""

    axes: str
    family: tuple[str, str]

    @staticmethod
    def every(name: str) -> list[ComponentName]:
        """Each word that could name a component, from the last. “Ten” and “Gun” could, too."""
        spans = [found.span(found.lastindex or 0) for found in _COMPONENT.finditer(name)]
        return [
            ComponentName("".join(sorted(name[a:b].lower())), (name[:a].lower(), name[b:].lower()))
            for a, b in reversed(spans)
        ]

    @property
    def names_directions(self) -> bool:
        """Whether it says north, east and down or up, which x, y and z leave open."""
        return self.axes[0] not in "xyz"
