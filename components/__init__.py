"""The parts of a plant, and the controller that plans for them."""
