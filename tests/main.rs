//! End-to-end tests of the built binary.

mod adoption;
mod analysis;
mod check;
mod command_line;
mod docs;
mod fmt;
mod frozen;
mod init;
mod layers;
mod limits;
mod links;
mod paths;
mod platforms;
mod programs;
mod queries;
#[cfg(unix)]
mod replacing;
mod rewrite;
mod schemas;
mod schematron;
mod server;
mod stylesheets;
mod support;
mod variants;
mod xinclude;
mod xpath31;
