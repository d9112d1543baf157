//! Runs a program and its residual in Prolog, to compare and time them.
