"""Fills a survey's gaps and pads it, so that a Fourier transform sees no step at its border."""
