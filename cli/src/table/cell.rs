//! One value in one cell.
//!
//! A leading apostrophe marks text, as it does in spreadsheets. It is written where a cell would
//! otherwise run as a formula, or read back as another choice: `1` is the number, `'1` the text.

use kedge_client::v1::{Parameter, Value, parameter::Domain, value::Kind};

use super::number::Notation;

/// A scalar with no marking. A real is written so that it reads back exactly.
pub fn plain(kind: &Kind) -> String {
    match kind {
        Kind::Real(real) => format!("{real:?}"),
        Kind::Integer(integer) => integer.to_string(),
        Kind::Boolean(boolean) => boolean.to_string(),
        Kind::Text(text) => text.clone(),
        Kind::Vector(_) => String::new(),
    }
}

pub fn protect(text: &str) -> String {
    let starts_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    match starts_formula || text.starts_with(['\'', '\t', '\r', '\n']) {
        true => format!("'{text}"),
        false => text.to_owned(),
    }
}

pub fn unprotect(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}

pub fn write(parameter: &Parameter, kind: &Kind) -> String {
    let Kind::Text(text) = kind else {
        return plain(kind);
    };
    let cell = protect(text);
    let read_back = read(parameter, &cell, Notation::default());
    match read_back.is_ok_and(|value| value.as_str() == Some(text)) {
        true => cell,
        false => format!("'{text}"),
    }
}

/// The coordinator checks bounds and steps, so this checks only the form.
pub fn read(parameter: &Parameter, cell: &str, notation: Notation) -> Result<Value, String> {
    let Some(Domain::Choices(choices)) = &parameter.domain else {
        return notation.read(unprotect(cell)).map(Value::from);
    };
    let trimmed = cell.trim();
    if trimmed.is_empty() {
        return Err("the cell is empty".to_owned());
    }
    let (number, uppercase) = (notation.read(cell).ok(), trimmed.to_uppercase());
    let marked = cell.strip_prefix('\'');
    let rules: [&dyn Fn(&Value) -> bool; 7] = [
        &|choice| marked.is_some() && choice.as_str() == marked,
        &|choice| {
            choice
                .as_i64()
                .is_some_and(|integer| trimmed.parse() == Ok(integer))
        },
        &|choice| number.is_some() && choice.as_f64() == number,
        &|choice| {
            choice
                .as_bool()
                .is_some_and(|truth| truth.to_string().to_uppercase() == uppercase)
        },
        &|choice| choice.as_str() == Some(cell),
        &|choice| choice.as_str() == Some(trimmed),
        &|choice| {
            choice
                .as_str()
                .is_some_and(|text| text.to_uppercase() == uppercase)
        },
    ];
    let only_match = |rule: &&dyn Fn(&Value) -> bool| {
        let mut matches = choices.values.iter().filter(|choice| rule(choice));
        matches.next().filter(|_| matches.next().is_none())
    };
    let found = rules.iter().find_map(only_match).cloned();
    // The coordinator refuses anything else, and lists the choices.
    Ok(found.unwrap_or_else(|| {
        trimmed
            .chars()
            .take(2_000)
            .collect::<String>()
            .as_str()
            .into()
    }))
}

/// A value typed on the command line for `key`. A whole vector is `1,2,3`.
pub fn read_typed(parameter: &Parameter, key: &str, text: &str) -> Result<Value, String> {
    let read = |cell| read(parameter, cell, Notation::default());
    if parameter.count.is_some() && key == parameter.name && text.contains(',') {
        return text.trim_matches(['[', ']']).split(',').map(read).collect();
    }
    read(text)
}
