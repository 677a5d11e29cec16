"""All that only ectopynet, qrsnet and rhythmnet need. They are the models for microcontrollers and live streams."""
