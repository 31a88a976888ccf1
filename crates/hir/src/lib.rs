//! Internal to Pleach: the incremental database of files, names, types and diagnostics.
