//! Analyses a program once, and specialises it on several threads: `cargo run --example threads`.

use residua::{Error, Extension, Options, Program};

const POWER: &str = "
    power(0, _, 1).
    power(N, X, P) :- N > 0, M is N - 1, power(M, X, Q), P is X * Q.";

/// Each thread has a specialiser of its own, and keeps it for all its goals.
fn powers(extension: &Extension, exponents: &[u32]) -> Result<String, Error> {
    let mut specialiser = extension.specialiser(&Options::default());
    let mut text = String::new();
    for exponent in exponents {
        text += specialiser.specialise(&format!("power({exponent}, X, P)"))?.text();
    }
    Ok(text)
}

fn main() -> Result<(), Error> {
    // `Extension::from_file` would load a stored one instead.
    let program = Program::from_text("power.pl", POWER)?;
    let extension = program.analyse(&["power(static,dynamic,dynamic)"], &Options::default())?.cogen()?;

    std::thread::scope(|scope| {
        let extension = &extension;
        let threads = [[1, 2], [3, 4]].map(|exponents| scope.spawn(move || powers(extension, &exponents)));
        for thread in threads {
            print!("{}", thread.join().expect("a thread panicked")?);
        }
        Ok(())
    })
}
