"""The bundled optimizers. Each works on a view and names no plant."""
