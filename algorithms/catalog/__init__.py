"""Every algorithm's declaration. Each module but `phrases` holds one group of the toolbox."""

from importlib import import_module
from pkgutil import iter_modules

from ..running.one_grid import OneGrid
from .checking import declare_profile, declare_sheet
from .interpretation import declare_comparison

_GROUPS = [import_module(f".{module.name}", __name__) for module in iter_modules(__path__)]
DECLARATIONS = {d.id: d for group in _GROUPS for d in getattr(group, "DECLARATIONS", ())}
# The filters that draw the edges of a single grid.
EDGE_FILTERS = {
    name: declaration.run
    for name, declaration in DECLARATIONS.items()
    if isinstance(declaration.run, OneGrid) and declaration.run.position is not None
}
DECLARATIONS["comparefilters"] = declare_comparison(DECLARATIONS, EDGE_FILTERS)
DECLARATIONS["profile"] = declare_profile(DECLARATIONS, EDGE_FILTERS)
DECLARATIONS["mapsheet"] = declare_sheet(EDGE_FILTERS)
