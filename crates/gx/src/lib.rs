//! Residua's generating extension: its instructions and its file.
