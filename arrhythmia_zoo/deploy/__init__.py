"""SavedModel, TFLite and C exports, each checked against Keras."""
