//! Programs whose header gives a goal, queries, and names that must go.

use std::path::Path;

use residua_harness::read_text;

use super::Task;
use crate::Outcome;

const MAX_BYTES: usize = 100_000;

pub fn task(path: &Path) -> Outcome<Task> {
    let text = read_text(path)?;
    let field = |name| text.lines().filter_map(move |line| line.strip_prefix(name)).map(str::trim);
    let goal = field("% goal:").next().ok_or("there is no `% goal:` line")?;
    let gone = field("% gone:").flat_map(str::split_whitespace).map(String::from).collect();
    let queries = field("% query:").map(String::from).collect();
    Ok(Task { gone, max_bytes: MAX_BYTES, ..Task::new(path, goal, queries) })
}
