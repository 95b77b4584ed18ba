"""The page of simulate has only what every page has."""

from pressure_tool.studies.common.presentation.base import Presentation
from pressure_tool.studies.common.results.result import NoFindings


class SimulatePresentation(Presentation[NoFindings]):
    title = "Pressure and leakage"
