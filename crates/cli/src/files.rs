//! Reading the user's files.

use std::path::{Path, PathBuf};

use residua_program::Files;

use crate::Error;

/// The name to show for a file, and its bytes.
pub(crate) fn read(path: &Path) -> Result<(String, Vec<u8>), Error> {
    let name = path.display().to_string();
    match std::fs::read(path) {
        Ok(bytes) => Ok((name, bytes)),
        Err(cause) => Err(Error::new(format_args!("cannot read {name}: {cause}"))),
    }
}

/// The name to show for a file, and its text in whatever encoding it was saved.
pub(crate) fn read_text(path: &Path) -> Result<(String, String), Error> {
    let (name, bytes) = read(path)?;
    let text = residua_syntax::decode(&bytes).map_err(|cause| Error::in_file(&name, cause))?;
    Ok((name, text))
}

/// Finds the files that a program includes, as SWI-Prolog does: beside the file that names them.
pub(crate) struct Disk {
    /// Each file keeps the first name under which it was read, so the loader sees a repeat as one.
    names: Vec<(PathBuf, String)>,
}

impl Disk {
    pub(crate) fn new(main: &Path, name: &str) -> Disk {
        Disk { names: Vec::from_iter(main.canonicalize().map(|real| (real, name.to_owned()))) }
    }
}

impl Files for Disk {
    fn read(&mut self, from: &str, spec: &str) -> Result<Option<(String, Vec<u8>)>, String> {
        let folder = Path::new(from).parent().unwrap_or(Path::new(""));
        let mut candidates =
            [".pl", ".prolog", ""].into_iter().map(|extension| folder.join(format!("{spec}{extension}")));
        let Some(path) = candidates.find(|path| path.is_file()) else { return Ok(None) };
        let unreadable = |cause: std::io::Error| format!("cannot read {}: {cause}", path.display());
        let (real, bytes) =
            (path.canonicalize().map_err(unreadable)?, std::fs::read(&path).map_err(unreadable)?);
        if let Some((_, name)) = self.names.iter().find(|(known, _)| *known == real) {
            return Ok(Some((name.clone(), bytes)));
        }
        let name = path.display().to_string();
        self.names.push((real, name.clone()));
        Ok(Some((name, bytes)))
    }
}
