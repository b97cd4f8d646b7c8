"""Conduction below the surface: the ground models, their steppers and periodic state."""
