"""The C export: a model as an array, its test vectors, and the glue for TFLite Micro."""
