"""The files of a whole asteroid: its shape, its spin, its fluxes and their geometry."""
