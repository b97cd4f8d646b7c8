"""This package reads the inputs of a disc-integrated thermophysical model of an asteroid.

``shape_files`` reads the shape model and ``spin_files`` the spin state. ``flux_files`` reads the
measured fluxes, with help from the other ``flux_`` modules and ``passbands``. If their table
has no vectors to the sun and the observer, ``survey_geometry`` finds them from its angles and
distances, or ``ephemerides`` from SPICE or JPL Horizons.
"""
