//! Copybooks as shops hand them over, through the real binary.

#[path = "../support/mod.rs"]
mod support;

mod clauses;
mod conditional;
mod copy;
mod directives;
mod encodings;
mod gnucobol;
mod limits;
mod margins;
mod outline;
mod programs;
mod storage;
mod structure;
