"""Files of any format as undecoded Datasets, with the means to read their values later."""
