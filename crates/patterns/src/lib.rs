//! Internal to Pleach: the regular tree pattern engine.
