"""Signal processing in NumPy and SciPy: everything that makes a model's inputs."""
