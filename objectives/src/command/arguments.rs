//! Puts parameters into a command's arguments.

use serde_json::{Map, Value};

/// Replaces each `{name}` and `{name[3]}` of a known parameter. Other braces stay, so that awk
/// programs and JSON need no escaping, and what is put in is never looked at again.
pub(super) fn substitute(word: &str, params: &Map<String, Value>) -> Result<String, String> {
    let mut result = String::with_capacity(word.len());
    for piece in word.split_inclusive('}') {
        let field = piece
            .strip_suffix('}')
            .and_then(|piece| piece.rsplit_once('{'));
        if let Some((before, name)) = field
            && let Some(value) = look_up(name, params)?
        {
            result.push_str(before);
            match value {
                Value::String(text) => result.push_str(text),
                other => result.push_str(&other.to_string()),
            }
        } else {
            result.push_str(piece);
        }
    }
    Ok(result)
}

fn look_up<'a>(field: &str, params: &'a Map<String, Value>) -> Result<Option<&'a Value>, String> {
    if let Some(value) = params.get(field) {
        return Ok(Some(value));
    }
    if let Some((name, index)) = field
        .strip_suffix(']')
        .and_then(|field| field.rsplit_once('['))
        && let Some(Value::Array(vector)) = params.get(name)
    {
        let element = index
            .parse()
            .ok()
            .and_then(|index: usize| vector.get(index));
        return element.map(Some).ok_or_else(|| {
            let last = vector.len().saturating_sub(1);
            format!("the command asks for {{{field}}}; use an index from 0 to {last}")
        });
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_known_names_are_replaced_and_only_once() {
        let params = json!({
            "n": 4, "rate": 1e-7, "gap": 1.0, "on": true, "text": "a {n} $(b)", "shape": [0.5, -1.5],
        });
        let params = params.as_object().unwrap();
        for (word, expected) in [
            ("{n}", "4"),
            ("--rate={rate},{gap},{on}", "--rate=1e-7,1.0,true"),
            ("{text}", "a {n} $(b)"),
            ("{shape} {shape[1]}", "[0.5,-1.5] -1.5"),
            ("BEGIN { print {n} }", "BEGIN { print 4 }"),
            (r#"{"k":{n}}"#, r#"{"k":4}"#),
            ("{other} {} }{ {n[0]} é{n", "{other} {} }{ {n[0]} é{n"),
        ] {
            assert_eq!(substitute(word, params).unwrap(), expected);
        }
        let error = substitute("{shape[2]}", params).unwrap_err();
        assert!(error.contains("from 0 to 1"), "{error}");
    }
}
