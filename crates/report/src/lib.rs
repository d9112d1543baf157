//! Explains Residua's annotations as text, HTML and DOT.
