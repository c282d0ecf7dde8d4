"""The kinds of parameter: how each appears in a dialog, and how its value is read and checked."""

from .base import Given, Parameter, is_unset
from .destinations import FeatureOutput, FolderOutput, GridOutput, Output, PageOutput, PictureOutput
from .inputs import Attribute, Crs, Extent, Features, File, GridInput, layer_of, wkt_of
from .values import (
    Band,
    Choice,
    Choices,
    Date,
    Number,
    Numbers,
    Question,
    Switch,
    Table,
    Usual,
    Words,
    option,
)
