"""The Gaussian process over descriptors and position, which is the default method of training.

`model` gives the estimate and its interval, `covariance` the kernel, `posterior` the conditioning
on the gauges, `likelihood` the choice of hyperparameters, and `fit` the steps of training.

The standard parts follow Rasmussen and Williams (2006), Gaussian Processes for Machine Learning.
The form of the kernel, the priors and the calibration of the interval are our own.
"""
