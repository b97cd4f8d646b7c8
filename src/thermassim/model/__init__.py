"""Sky, surface and observer, joined into the forward model that inference sees."""
