"""Tables in the formats in which people keep them."""
