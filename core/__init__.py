"""Edge filters for gravity and magnetic grids, on numpy and scipy alone.

Wrap a grid as a `Field`, and give that to any filter. x is east, y is north and z is down.
Lengths are metres, and the angles that filters return are radians.

The names in `__all__` are the public ones, and keep working from release to release. The modules
behind them may change.

Example:
    >>> import numpy as np
    >>> from pfedges import core
    >>> x, y = np.meshgrid(np.arange(-3000, 3001, 100), np.arange(3000, -3001, -100))
    >>> gravity = core.prism_gravity([core.Prism(0, 0, 2000, 2000, 200, 1000, 300)], x, y)
    >>> gradient = core.thg(core.Field(gravity, 100))
    >>> int(x[30, 30:][gradient[30, 30:].argmax()])  # The crest lies over the eastern side.
    1000
"""

from .base.cell import Cell
from .base.checks import InputError
from .base.workers import threads
from .clean.denoising import denoise
from .clean.grid_check import GridCheck, check_grid
from .clean.microlevelling import microlevel
from .depths.downward import downward_continuation
from .depths.euler import euler_depths
from .depths.tilt_depth import tilt_depths
from .depths.worms import worms
from .edges.contacts import map_bodies, map_edges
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
from .gridding.points import GriddedPoints, grid_points
from .interpretation import Interpretation, interpret_survey
from .lines.density import LineDensity, line_density
from .lines.features import Bodies, Lines, Points
from .lines.tracing import trace_edges
from .prepare.igrf import igrf_direction
from .prepare.pole import pseudogravity, reduce_to_equator, reduce_to_pole
from .prepare.spectrum import Spectrum, radial_spectrum
from .prepare.transforms import (
    band_pass,
    derivative,
    tensor_from_gravity,
    upward_continuation,
    vertical_integral,
)
from .prepare.trend import remove_trend
from .profiles.profiler import Profile, profile

__version__ = "1.2.0"
# fmt: off
__all__ = [
    "Bodies", "Cell", "Field", "GridCheck", "GriddedPoints", "InputError", "Interpretation",
    "LineDensity", "Lines", "Points", "Prism", "Profile", "Spectrum", "Tensor", "analytic_signal",
    "as_of_tilt", "balanced_as", "band_pass", "check_grid", "denoise", "derivative",
    "directional_signal", "downward_continuation", "ehga", "ethdr", "etilt", "euler_depths",
    "grid_points", "hyperbolic_tilt", "igrf_direction", "interpret_survey", "line_density",
    "logistic", "lthg", "map_bodies", "map_edges", "microlevel", "mntas", "modified_logistic",
    "monogenic_phase", "mtm", "nas", "nsas", "nstd", "ntas", "nthd", "prism_gravity",
    "prism_magnetic", "prism_tensor", "profile", "pseudogravity", "radial_spectrum",
    "reduce_to_equator", "reduce_to_pole", "remove_trend", "sas", "sigmoid_derivative", "tahg",
    "tas", "tdx", "tensor_eigenvalues", "tensor_from_gravity", "tensor_horizontal_gradient",
    "tensor_invariants", "tensor_ratio", "theta", "thg", "thg_of_tilt", "threads", "tilt",
    "tilt_depths", "tilt_of_as", "tilt_of_zero_order_as", "trace_edges", "upward_continuation",
    "vertical_integral", "worms", "zero_order_as",
]
# fmt: on
