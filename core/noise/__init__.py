"""Measures a survey's noise, spikes and rounding, and tells what noise makes of a derivative."""
