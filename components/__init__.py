"""The physical parts of a plant, the plants that are made of them, and the controller that plans for any plant."""
