//! The machine that runs Residua's generating extensions.
