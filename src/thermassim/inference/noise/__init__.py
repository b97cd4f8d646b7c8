"""The errors of the data and of the model, and what residuals say of them."""
