//! The library's one error type.

use std::fmt;

use residua_syntax::Diagnostic;

/// Bad input. It displays as a message for the user, with the file, the line and the cause.
#[derive(Clone, Debug)]
pub struct Error {
    /// Starts with `error`, as diagnostics do.
    message: String,
}

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Error {
        Error { message: format!("error: {cause}") }
    }

    pub(crate) fn in_file(file: &str, cause: impl fmt::Display) -> Error {
        Error::new(format_args!("{file}: {cause}"))
    }

    pub(crate) fn one(diagnostic: Diagnostic) -> Error {
        Error { message: diagnostic.to_string() }
    }

    pub(crate) fn all(diagnostics: Vec<Diagnostic>) -> Error {
        Error { message: rendered(&diagnostics).join("\n") }
    }
}

pub(crate) fn rendered(diagnostics: &[Diagnostic]) -> Vec<String> {
    diagnostics.iter().map(Diagnostic::to_string).collect()
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
