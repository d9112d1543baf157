//! The calls between versions.

use residua_ann::{Arg, Goal, Unfolding, Version, VersionId};

/// The versions that `version` calls and how, each pair once, by callee.
pub fn calls(version: &Version) -> Vec<(VersionId, Unfolding)> {
    let mut found = Vec::new();
    let mut todo: Vec<&Goal> = version.clauses.iter().flat_map(|clause| &clause.body).collect();
    while let Some(goal) = todo.pop() {
        match goal {
            Goal::User { how, version, .. } => found.push((*version, *how)),
            Goal::Or(branches) => todo.extend(branches.iter().flatten()),
            Goal::If { cond, then, otherwise, .. } => todo.extend(cond.iter().chain(then).chain(otherwise)),
            Goal::Higher { args, .. } => {
                todo.extend(
                    args.iter()
                        .flat_map(|arg| if let Arg::Goal { body, .. } = arg { &body[..] } else { &[] }),
                );
            }
            Goal::Other { .. } | Goal::Meta { .. } | Goal::Cut | Goal::Fail => {}
        }
    }
    found.sort_by_key(|&(callee, how)| (callee, how as u8));
    found.dedup();
    found
}
