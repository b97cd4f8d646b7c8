"""Thermal properties of airless surfaces from infrared measurements."""
