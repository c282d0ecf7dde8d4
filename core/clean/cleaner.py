"""Takes all of a survey's errors out in turn: zeros outside it, stripes, and then noise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base.blocks import Corrections, WindowedGrid
from ..base.progress import step
from ..base.stores import Store
from ..noise.level import Noise, measure_noise
from .denoising import noise_and_spikes
from .flaws import find_flaws, with_zeros_empty
from .microlevelling import LineErrors, find_line_errors


@dataclass(frozen=True)
class Cleaned:
    values: Store
    is_levelled: bool  # Some stripes were taken out.


@dataclass(frozen=True)
class Cleaner:
    """What is wrong with a survey. With no `noise`, that is measured on whatever is cleaned."""

    has_zeros_outside: bool
    noise: Noise | None
    line_errors: LineErrors

    @staticmethod
    def of(survey: WindowedGrid) -> Cleaner:
        has_zeros = find_flaws(survey).has_zeros_outside
        survey = with_zeros_empty(survey) if has_zeros else survey
        return Cleaner(has_zeros, measure_noise(survey), find_line_errors(survey))

    def clean(
        self, survey: WindowedGrid, new_store: Callable[[tuple[int, ...]], Store] = np.empty
    ) -> Cleaned:
        """Clean the survey, or a part of it, block by block."""
        survey, is_levelled = with_zeros_empty(survey) if self.has_zeros_outside else survey, False
        if self.line_errors.line_sets:
            with step(0, 2):
                levelled = new_store(survey.shape)
                is_levelled = _subtract(survey, self.line_errors.corrections(survey), levelled)
            survey = replace(survey, read=levelled.__getitem__)
        with step(1, 2):
            denoised = new_store(survey.shape)
            in_double = replace(survey, read=lambda window: survey.read(window).astype(float))
            noise = self.noise or measure_noise(in_double)
            _subtract(survey, noise_and_spikes(in_double, noise), denoised)
        return Cleaned(denoised, is_levelled)


def _subtract(survey: WindowedGrid, corrections: Corrections, store: Store) -> bool:
    """Returns whether any measured cell has changed."""
    has_changed = False
    for window, part in corrections:
        values = survey.values(window).astype(float)
        has_changed = has_changed or bool(part[np.isfinite(values)].any())
        store[window] = values - part
    return has_changed
