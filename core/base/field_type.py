"""What a grid holds, as the methods that interpret it must be told."""

from __future__ import annotations

from .checks import DECLINATION, INCLINATION, InputError, require_choice

# By Poisson's relation, a vertical gravity gradient has the form of magnetics at the pole.
FIELD_TYPES = "gravity", "pole", "total", "gradient"
Direction = tuple[float, float]  # inclination and declination, in degrees


def direction_for(
    field_type: str, inclination: float | None, declination: float | None
) -> Direction | None:
    """The direction of the Earth's field if the grid is a total field, and otherwise None."""
    require_choice("`field_type`", field_type, FIELD_TYPES)
    if (inclination, declination).count(None) != (0 if field_type == "total" else 2):
        raise InputError(
            "A total field needs an inclination and a declination, and other fields take "
            "neither: check `field_type`, and get the angles from igrf_direction."
        )
    if inclination is None or declination is None:
        return None
    INCLINATION.check("`inclination`", inclination)
    DECLINATION.check("`declination`", declination)
    return inclination, declination
