//! The flags that steer the analysis, which two commands share.

use std::path::PathBuf;

use residua::{Conditions, Control, Error, Options};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Who {
    /// The analysis decides what is unfolded
    Offline,
    /// The analysis where it proves termination, and tests on the actual calls elsewhere
    Hybrid,
    /// Tests on the actual calls
    Online,
}

#[derive(clap::Args)]
pub struct Settings {
    /// State that \==, \=, \+, arithmetic and type tests are reached only when instantiated enough, and raise no error
    #[arg(long)]
    pure: bool,
    /// Who decides what is unfolded [default: offline]
    #[arg(long, value_name = "CONTROL")]
    control: Option<Who>,
    /// Unfold conditions, such as `unfold_p(X,Y) :- ground(X), bounded_list(Y).`
    #[arg(long, value_name = "FILE")]
    pub conditions: Option<PathBuf>,
}

impl Settings {
    pub fn options(&self) -> Result<Options, Error> {
        let control = match self.control {
            None | Some(Who::Offline) => Control::Offline,
            Some(Who::Hybrid) => Control::Hybrid,
            Some(Who::Online) => Control::Online,
        };
        let options = Options::default().pure(self.pure).control(control);
        Ok(match &self.conditions {
            Some(path) => options.conditions(Conditions::from_file(path)?),
            None => options,
        })
    }

    pub fn any_given(&self) -> bool {
        self.pure || self.control.is_some() || self.conditions.is_some()
    }
}
