//! Residua's binding-time and termination analysis.
