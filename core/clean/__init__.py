"""Finds the errors of a real survey and takes them out: noise, spikes, stripes and tie lines."""
