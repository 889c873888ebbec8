//! Conversions between [`Value`] and plain Rust values.

use crate::v1::{Value, Vector, value::Kind};

impl Value {
    /// The value as a real number, if it is a real or an integer.
    pub fn as_f64(&self) -> Option<f64> {
        match self.kind {
            Some(Kind::Real(real)) => Some(real),
            Some(Kind::Integer(integer)) => Some(integer as f64),
            _ => None,
        }
    }

    /// The value, if it is an integer.
    pub fn as_i64(&self) -> Option<i64> {
        match self.kind {
            Some(Kind::Integer(integer)) => Some(integer),
            _ => None,
        }
    }

    /// The value, if it is text.
    pub fn as_str(&self) -> Option<&str> {
        match &self.kind {
            Some(Kind::Text(text)) => Some(text),
            _ => None,
        }
    }

    /// The value, if it is true or false.
    pub fn as_bool(&self) -> Option<bool> {
        match self.kind {
            Some(Kind::Boolean(boolean)) => Some(boolean),
            _ => None,
        }
    }

    /// The elements, if the value is a vector.
    pub fn as_slice(&self) -> Option<&[Value]> {
        match &self.kind {
            Some(Kind::Vector(vector)) => Some(&vector.elements),
            _ => None,
        }
    }

    /// The elements as real numbers, if the value is a vector of numbers.
    pub fn to_f64_vec(&self) -> Option<Vec<f64>> {
        self.as_slice()?.iter().map(Value::as_f64).collect()
    }
}

impl From<Kind> for Value {
    fn from(kind: Kind) -> Self {
        Self { kind: Some(kind) }
    }
}

impl From<f64> for Value {
    fn from(real: f64) -> Self {
        Kind::Real(real).into()
    }
}

impl From<i64> for Value {
    fn from(integer: i64) -> Self {
        Kind::Integer(integer).into()
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Kind::Text(text.to_owned()).into()
    }
}

impl From<bool> for Value {
    fn from(boolean: bool) -> Self {
        Kind::Boolean(boolean).into()
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        let elements = elements.into_iter().map(Into::into).collect();
        Kind::Vector(Vector { elements }).into()
    }
}
