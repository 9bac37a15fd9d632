"""Many fits of one model: cross-validation, and the search over regions."""
