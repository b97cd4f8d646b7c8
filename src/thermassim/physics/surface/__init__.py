"""What the surface absorbs and emits, smooth or cratered."""
