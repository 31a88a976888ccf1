//! Internal to Pleach: schemas and samples into patterns, and validation.
