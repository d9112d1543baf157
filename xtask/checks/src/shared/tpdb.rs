//! Seeded goals and queries for the programs of the Termination Problem Database.

use std::path::{Path, PathBuf};
use std::time::Duration;

use fastrand::Rng;
use residua_harness::{Limits, files_in, read_text, stem};

use super::Task;
use super::shapes::Shapes;
use crate::Outcome;
use crate::tree::{Tree, node};

/// Many of these programs loop, so the limits are tight.
const LIMITS: Limits =
    Limits { answers: 12, inferences: 10_000, time: Duration::from_secs(3), output: 200_000, stack: 1 << 27 };

pub fn files(folder: &Path) -> Outcome<Vec<PathBuf>> {
    let mut found = files_in(folder, "pl")?;
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(files(&path)?);
        }
    }
    found.sort();
    Ok(found)
}

/// Three goals: with no input known, the first, and all.
pub fn tasks(path: &Path, seed: u64) -> Outcome<Vec<Task>> {
    let text = read_text(path)?;
    let entry =
        text.lines().find_map(|line| line.strip_prefix("%query:")).ok_or("there is no `%query:` line")?;
    let entry = entry.trim().trim_end_matches(['.', ')']);
    let (name, modes) = entry.split_once('(').unwrap_or((entry, ""));
    let is_input: Vec<_> =
        modes.split_terminator(',').map(|mode| !matches!(mode.trim(), "o" | "f")).collect();
    let inputs: Vec<_> = (0..is_input.len()).filter(|&i| is_input[i]).collect();

    let shapes = Shapes::of(&text, name, is_input.len());
    let mut rng = Rng::with_seed(seed << 32 | u64::from(crc32fast::hash(stem(path).as_bytes())));
    let counts = if inputs.is_empty() { vec![0] } else { vec![0, 1, inputs.len()] };
    let tasks = counts.into_iter().map(|known| {
        let argument = |i| match inputs[..known].contains(&i) {
            true => shapes.argument(i, &mut rng, &mut |_| None),
            false => Tree::Var(i),
        };
        let goal = node(name, (0..is_input.len()).map(argument).collect::<Vec<_>>());
        let mut queries: Vec<_> =
            (0..10).map(|n| query(&goal, n, &is_input, &shapes, &mut rng).to_string()).collect();
        queries.sort();
        queries.dedup();
        Task { limits: LIMITS, ..Task::new(path, &goal.to_string(), queries) }
    });
    Ok(tasks.collect())
}

/// The `n`th instance of a goal: first as the modes intend, then ever less so.
fn query(goal: &Tree, n: usize, is_input: &[bool], shapes: &Shapes, rng: &mut Rng) -> Tree {
    let arity = is_input.len();
    goal.map_vars(&mut |i| match (n, is_input[i]) {
        (0..4, true) | (4, _) => shapes.argument(i, rng, &mut |_| None),
        (5 | 6, true) | (7, _) => {
            shapes.argument(i, rng, &mut |rng| (rng.u8(..4) == 0).then(|| Tree::Var(rng.usize(..arity + 2))))
        }
        (8, _) => Tree::Var(rng.usize(..arity.div_ceil(2))),
        _ => Tree::Var(i),
    })
}
