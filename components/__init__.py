"""The physical parts of a plant, the plants that are made of them, and the controller that plans for any plant."""

import cosim  # noqa: F401  Importing it makes released paths such as `components.hydrogen` work.
