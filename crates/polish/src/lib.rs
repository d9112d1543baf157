//! Simplifies Residua's residual programs.
