"""Pressure management for water networks, on EPANET .inp files."""

from pressure_tool.version import __version__

__all__ = ["__version__"]
