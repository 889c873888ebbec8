//! Points as JSON objects, in which each value keeps its type.

use std::collections::BTreeMap;

use serde_json::{Map, Value as Json};

use crate::v1::{Value, value::Kind};

/// A point as a JSON object. A vector is an array.
pub fn to_json(params: &BTreeMap<String, Value>) -> Map<String, Json> {
    let named = params.iter();
    (named.map(|(name, value)| (name.clone(), json(value)))).collect()
}

/// A JSON object as a point. Nulls and nested objects become unset values.
pub fn from_json(object: &Map<String, Json>) -> BTreeMap<String, Value> {
    let named = object.iter();
    (named.map(|(name, json)| (name.clone(), value(json)))).collect()
}

fn json(value: &Value) -> Json {
    match &value.kind {
        None => Json::Null,
        Some(Kind::Real(real)) => (*real).into(),
        Some(Kind::Integer(integer)) => (*integer).into(),
        Some(Kind::Text(text)) => text.as_str().into(),
        Some(Kind::Boolean(boolean)) => (*boolean).into(),
        Some(Kind::Vector(vector)) => vector.elements.iter().map(json).collect(),
    }
}

fn value(json: &Json) -> Value {
    match json {
        Json::Null | Json::Object(_) => Value::default(),
        Json::Bool(boolean) => (*boolean).into(),
        Json::Number(number) => (number.as_i64().map(Value::from))
            .or(number.as_f64().map(Value::from))
            .unwrap_or_default(),
        Json::String(text) => text.as_str().into(),
        Json::Array(elements) => elements.iter().map(value).collect(),
    }
}
