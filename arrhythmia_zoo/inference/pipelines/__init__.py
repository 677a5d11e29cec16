"""One pipeline for each kind of model: what stands between a recording and its network, and behind that."""
