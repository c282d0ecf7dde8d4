"""Edge filters for gravity and magnetic grids, on numpy and scipy alone.

>>> field = Field(values, 50.0, height=100.0)  # 50 m cells, first row north, NaN where empty
>>> edges = lthg(field)

x is east, y is north and z is down; lengths are metres. The names listed here are the public
ones, and keep working from release to release. The modules behind them may change.
"""

from .base.cell import Cell
from .base.checks import InputError
from .base.progress import threads
from .engine.field import Field
from .filters.amplitudes import analytic_signal, sas, tas, thg, zero_order_as
from .filters.angles import (
    as_of_tilt,
    ehga,
    ethdr,
    etilt,
    hyperbolic_tilt,
    mtm,
    tahg,
    tdx,
    theta,
    thg_of_tilt,
    tilt,
    tilt_of_as,
)
from .filters.balanced import balanced_as, monogenic_phase, nstd, nthd, tilt_of_zero_order_as
from .filters.logistics import logistic, lthg, modified_logistic
from .filters.normalized import mntas, nas, nsas, ntas
from .filters.tensor import (
    Tensor,
    directional_signal,
    sigmoid_derivative,
    tensor_eigenvalues,
    tensor_horizontal_gradient,
    tensor_invariants,
    tensor_ratio,
)
from .forward.prisms import Prism, prism_gravity, prism_magnetic, prism_tensor
from .prepare.pole import pseudogravity, reduce_to_equator, reduce_to_pole
from .prepare.transforms import (
    band_pass,
    derivative,
    tensor_from_gravity,
    upward_continuation,
    vertical_integral,
)
from .prepare.trend import remove_trend

__version__ = "1.0.0"

__all__ = [
    "Cell",
    "Field",
    "InputError",
    "Prism",
    "Tensor",
    "analytic_signal",
    "as_of_tilt",
    "balanced_as",
    "band_pass",
    "derivative",
    "directional_signal",
    "ehga",
    "ethdr",
    "etilt",
    "hyperbolic_tilt",
    "logistic",
    "lthg",
    "mntas",
    "modified_logistic",
    "monogenic_phase",
    "mtm",
    "nas",
    "nsas",
    "nstd",
    "ntas",
    "nthd",
    "prism_gravity",
    "prism_magnetic",
    "prism_tensor",
    "pseudogravity",
    "reduce_to_equator",
    "reduce_to_pole",
    "remove_trend",
    "sas",
    "sigmoid_derivative",
    "tahg",
    "tas",
    "tdx",
    "tensor_eigenvalues",
    "tensor_from_gravity",
    "tensor_horizontal_gradient",
    "tensor_invariants",
    "tensor_ratio",
    "theta",
    "thg",
    "thg_of_tilt",
    "threads",
    "tilt",
    "tilt_of_as",
    "tilt_of_zero_order_as",
    "upward_continuation",
    "vertical_integral",
    "zero_order_as",
]
