"""The statistical model of the errors of the data and of the thermal model.

``likelihood`` holds the Gaussian likelihood that every inference method uses, and ``gains`` its
variant for an asteroid's fluxes. ``misfit`` holds the model error that is correlated in time, and
``residuals`` tests how well a model fits.
"""
