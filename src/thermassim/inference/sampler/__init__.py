"""The Bayesian posterior and its evidence, by tempered importance sampling."""
