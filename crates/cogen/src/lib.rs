//! Compiles Residua's annotated programs to generating extensions.
