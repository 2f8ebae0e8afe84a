"""The source papers' structural models, as ordinary model functions."""
