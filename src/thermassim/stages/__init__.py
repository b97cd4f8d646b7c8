"""Each step of an analysis, from results to a result, shared by every front end."""
