"""Turns a filter's equation into numbers: the Field, its derivatives and the FFT."""
