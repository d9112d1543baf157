//! Suggestions for misspelt names.

/// A clause to end a message with, if one of `known` is close to `name`.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let distances = known.into_iter().map(|other| (strsim::damerau_levenshtein(name, other), other));
    let (distance, nearest) = distances.min()?;
    (distance <= name.chars().count().div_ceil(3)).then(|| format!("did you mean {nearest}?"))
}
