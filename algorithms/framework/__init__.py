"""What every algorithm is made of: a declaration, parameters, a job, and the adapter to QGIS."""
