"""The compressed-air plant as optimizers see it: `storage.Storage`, with hydrogen and reserve as its parts."""
