"""Where the examples of each epoch come from: one module per kind of network."""
