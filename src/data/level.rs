//! The value of a category.

use std::cmp::Ordering;
use std::fmt;

/// One level of a categorical variable. Levels sort by kind, in the order below, and then by value.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Level {
    /// False or true.
    Bool(bool),
    /// A whole number.
    Integer(i64),
    /// A number with a fraction. It sorts among the integers.
    Real(f64),
    /// Text.
    Text(String),
    /// A missing value. It is a level only under [`crate::Missing::Category`].
    Missing,
}

impl Level {
    fn kind(&self) -> u8 {
        match self {
            Self::Bool(_) => 0,
            Self::Integer(_) | Self::Real(_) => 1,
            Self::Text(_) => 2,
            Self::Missing => 3,
        }
    }
}

impl Ord for Level {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Integer(a), Self::Integer(b)) => a.cmp(b),
            (Self::Real(a), Self::Real(b)) => a.total_cmp(b),
            (Self::Integer(a), Self::Real(b)) => (*a as f64).total_cmp(b).then(Ordering::Less),
            (Self::Real(_), Self::Integer(_)) => other.cmp(self).reverse(),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            _ => self.kind().cmp(&other.kind()),
        }
    }
}

impl PartialOrd for Level {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Level {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Level {}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Real(value) => value.fmt(f),
            Self::Text(value) => value.fmt(f),
            Self::Missing => f.write_str("(missing)"),
        }
    }
}

impl From<bool> for Level {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<i64> for Level {
    fn from(value: i64) -> Self {
        Self::Integer(value)
    }
}

/// NaN is missing, and a whole number is the same level as that integer.
impl From<f64> for Level {
    fn from(value: f64) -> Self {
        match value {
            _ if value.is_nan() => Self::Missing,
            _ if value.fract() == 0.0 && value.abs() < 9e18 => Self::Integer(value as i64),
            _ => Self::Real(value),
        }
    }
}

impl From<&str> for Level {
    fn from(value: &str) -> Self {
        Self::Text(value.into())
    }
}

impl From<String> for Level {
    fn from(value: String) -> Self {
        Self::Text(value)
    }
}

impl<T: Into<Level>> From<Option<T>> for Level {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}
