//! Helpers for messages that quote users' text.

/// Ends a message about an unknown `word` with its likely spelling, or else the alternatives.
pub fn cure<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word = head(word, 200).to_lowercase();
    let known: Vec<&str> = known.into_iter().collect();
    let nearest = known
        .iter()
        .map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name))
        .min();
    match nearest {
        Some((distance, name)) if distance <= 2 && distance < word.len() => {
            format!("did you mean {name:?}?")
        }
        Some(_) => format!("use one of {}", abridged(&known, ", ")),
        None => "there are none".to_owned(),
    }
}

/// Joins the first few of `items`, and counts the rest.
pub fn abridged(items: &[impl AsRef<str>], separator: &str) -> String {
    const SHOWN: usize = 20;
    let shown = items
        .iter()
        .take(SHOWN)
        .map(|item| head(item.as_ref(), 300));
    let joined = shown.collect::<Vec<_>>().join(separator);
    match items.len().saturating_sub(SHOWN) {
        0 => joined,
        more => format!("{joined}{separator}and {more} more"),
    }
}

/// At most the first `bytes` of `text`.
pub fn head(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

/// At most the last `bytes` of `text`.
pub fn tail(text: &str, bytes: usize) -> &str {
    &text[text.ceil_char_boundary(text.len().saturating_sub(bytes))..]
}

pub fn no_such_study<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let cure = cure(name, known);
    format!("there is no study {:?}; {cure}", head(name, 200))
}
