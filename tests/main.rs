//! End-to-end tests of the built binary.

mod command_line;
mod fmt;
mod queries;
mod schemas;
mod server;
mod stylesheets;
mod support;
