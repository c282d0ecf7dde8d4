"""What every algorithm is made of: a declaration, parameters, a job, and the adapter to QGIS."""

from .declaration import Declaration, Edges, Group, Stage, Text
from .job import CANCELLED, Job, figure, plain
