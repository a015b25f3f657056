"""Tests of a time-varying ARMA model for the noise (Preuss, Vetter and Dette, 2011).

Equation numbers in this package are that paper's. Periodograms and spectra are kept at
2 pi times the paper's scale, so that white noise has its variance as its spectrum.
"""
