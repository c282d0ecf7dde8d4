"""Every algorithm's declaration, one module to a toolbox group."""

from ..framework.declaration import Edges
from ..running.one_grid import OneGrid
from ..workflows import compare_filters
from . import (
    amplitudes,
    angles,
    balanced,
    interpretation,
    logistics,
    normalized,
    preparation,
    tensor,
    tools,
)

_MODULES = (
    interpretation,
    preparation,
    amplitudes,
    angles,
    logistics,
    normalized,
    balanced,
    tensor,
    tools,
)
DECLARATIONS = {entry.id: entry for module in _MODULES for entry in module.DECLARATIONS}
# The filters that draw the edges of a single grid.
EDGE_FILTERS = {
    name: declaration.run
    for name, declaration in DECLARATIONS.items()
    if isinstance(declaration.run, OneGrid) and declaration.edges is not Edges.NONE
}
DECLARATIONS["comparefilters"] = compare_filters.declare(DECLARATIONS, EDGE_FILTERS)
