"""The `world` model: a water balance and smooth surfaces, for continents.

`model` gives the estimate and its interval, `terms` the trend and the water balance,
`radial_basis` the surfaces, `fit` the ridge regression, and `intervals` the scale of the errors.
The parts are standard, and the way in which they are put together is our own.
"""
