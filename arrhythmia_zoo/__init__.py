"""ECG heartbeat classification: a raw recording in, labelled beats out."""
