"""What stands between plants, markets and optimizers, so that none of them names another."""
