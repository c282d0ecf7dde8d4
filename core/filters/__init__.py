"""The equations of the edge filters, with one module for each group of the toolbox."""
