"""`cosim fit`: the plant is driven by a log, and its parameters are found by least squares."""
