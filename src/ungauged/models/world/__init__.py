"""The `world` model: a water balance and smooth surfaces, for continents.

`model` gives the estimate and its interval, from the `terms` of the trend, the `water_balance` and
the surfaces of `radial_basis`. `fit` trains it, by the regression in `ridge`, and `intervals` sets
the scale of the errors. The parts are standard, and the way in which they are joined is our own.
"""
