"""The fields of known bodies, on which a filter can be tried."""
