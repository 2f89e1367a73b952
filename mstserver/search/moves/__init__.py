"""One iteration: take orders out, put them back, and accept or undo the result."""
