"""One module for each rule: read its inputs, call a stage, write its outputs."""
