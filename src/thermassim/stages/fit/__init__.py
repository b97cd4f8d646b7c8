"""Both methods on one site, and what follows from their estimates."""
