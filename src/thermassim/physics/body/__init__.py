"""A whole body: its shape, its spin, and what a telescope receives from it."""
