"""The examples of ectopynet, qrsnet and rhythmnet."""
