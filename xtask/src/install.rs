//! Installing SWI-Prolog, which the tests use as their oracle.

use std::process::Command;

use crate::run;

const ADVICE: &str = "the tests need SWI-Prolog, as `swipl` on PATH. Install it with one of
  sudo apt install swi-prolog-nox
  brew install swi-prolog
or from https://www.swi-prolog.org/download/stable";

pub fn swi_prolog() -> Result<(), String> {
    if exists("swipl") {
        return Ok(());
    }
    let installed = if exists("apt-get") {
        eprintln!("xtask: SWI-Prolog is missing; installing it with apt-get");
        // One unreachable source fails the update, while the others may have the package.
        let _ = run(apt_get().arg("update"));
        run(apt_get().args(["install", "--yes", "--no-install-recommends", "swi-prolog-nox"]))
    } else if exists("brew") {
        eprintln!("xtask: SWI-Prolog is missing; installing it with Homebrew");
        run(Command::new("brew").args(["install", "swi-prolog"]))
    } else {
        Err("neither apt-get nor Homebrew is here".into())
    };
    match installed {
        Ok(()) if exists("swipl") => Ok(()),
        Ok(()) => Err(ADVICE.into()),
        Err(cause) => Err(format!("{cause}\n{ADVICE}")),
    }
}

fn exists(program: &str) -> bool {
    Command::new(program).arg("--version").output().is_ok_and(|output| output.status.success())
}

fn apt_get() -> Command {
    let is_root =
        Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout.trim_ascii() == b"0");
    let mut command = Command::new(if is_root { "env" } else { "sudo" });
    command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get"]);
    command
}
