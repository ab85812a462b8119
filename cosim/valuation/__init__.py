"""`cosim value`: a few runs of one scenario, and the answer that they give."""
