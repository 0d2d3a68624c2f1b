//! Errors and warnings as data, so that the façade can name rows and word remedies as its users know them.

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use super::convert::record;
use crate::remedy::Remedy;
use crate::{Error, Place, Warning};

/// A part of a finding.
#[derive(Clone, IntoPyObject)]
pub(super) enum Piece {
    Text(String),
    /// The position of a row, which the user may know by a label.
    Row(usize),
}

record! {
    /// `kind` and `remedy` are the names of variants.
    #[derive(Clone)]
    Notice { kind: String, set: Option<String>, column: Option<String>, finding: Vec<Piece>, remedy: Option<String> }
}

/// Makes an exception of a [`Notice`].
static WORDING: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

#[pyfunction]
pub(super) fn word_errors_with(py: Python<'_>, wording: Py<PyAny>) {
    WORDING.get_or_init(py, || wording);
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        Python::attach(|py| match (&error, WORDING.get(py)) {
            (Error::OutOfMemory { .. }, _) => PyMemoryError::new_err(error.to_string()),
            (_, Some(wording)) => {
                wording.bind(py).call1((Notice::from(&error),)).map_or_else(|fault| fault, Self::from_value)
            }
            (_, None) => PyValueError::new_err(error.to_string()),
        })
    }
}

pub(super) fn notices(warnings: &[Warning]) -> Vec<Notice> {
    warnings.iter().map(Notice::from).collect()
}

/// The names of all remedies, for each of which the façade needs words.
#[pyfunction]
pub(super) fn remedies() -> Vec<String> {
    Remedy::ALL.iter().map(|remedy| format!("{remedy:?}")).collect()
}

impl Notice {
    fn new(source: &(impl ToString + std::fmt::Debug), set: Option<&String>, place: Option<&Place>) -> Self {
        let text = source.to_string();
        let (finding, remedy) = Remedy::split(&text);
        Self {
            kind: format!("{source:?}").chars().take_while(char::is_ascii_alphabetic).collect(),
            set: place.map(|place| &place.set).or(set).cloned(),
            column: place.map(|place| place.column.clone()),
            finding: pieces(finding),
            remedy: remedy.map(|remedy| format!("{remedy:?}")),
        }
    }
}

impl From<&Error> for Notice {
    fn from(error: &Error) -> Self {
        use Error::*;
        match error {
            MissingCell { place, .. }
            | InfiniteCell { place, .. }
            | OutOfRange { place }
            | UnknownLevel { place, .. } => Self::new(error, None, Some(place)),
            UnequalRows { set, .. } | NoVariation { set } | ExplainedByCovariates { set } => {
                Self::new(error, Some(set), None)
            }
            _ => Self::new(error, None, None),
        }
    }
}

impl From<&Warning> for Notice {
    fn from(warning: &Warning) -> Self {
        use Warning::*;
        match warning {
            ConstantColumns { first: place, count: 1 }
            | ExplainedColumns { first: place, count: 1 }
            | SimilarLevels { place, .. }
            | Identifier { place, .. }
            | TotalColumn { place }
            | NumbersRows { place }
            | ManyValues { place, .. }
            | CovariateGaps { place } => Self::new(warning, None, Some(place)),
            IllConditioned { set } | WideEigenvalues { set } | UntestedLabel { set } => {
                Self::new(warning, Some(set), None)
            }
            _ => Self::new(warning, None, None),
        }
    }
}

/// Takes the rows out of a sentence. The fields of [`Error`] are public and fixed, and some hold their rows in words only.
/// Quoted text stays as it is, because a column may be called 'row 3'.
#[pyfunction]
pub(super) fn pieces(sentence: &str) -> Vec<Piece> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut found = Vec::new();
    let mut text_start = 0;
    let mut resume = 0;
    for (at, letter) in sentence.char_indices() {
        let (before, rest) = sentence.split_at(at);
        if at < resume || before.ends_with(is_word) {
            continue;
        }
        if letter == '\'' {
            resume = rest[1..].find('\'').map_or(at, |length| at + length + 2);
        } else if before
            .strip_suffix("row ")
            .or(before.strip_suffix("row, "))
            .is_some_and(|head| !head.ends_with(is_word))
        {
            let word = rest.split(|letter| !is_word(letter)).next().unwrap_or_default();
            if let Ok(row) = word.parse() {
                found.extend([Piece::Text(before[text_start..].into()), Piece::Row(row)]);
                text_start = at + word.len();
            }
        }
    }
    found.push(Piece::Text(sentence[text_start..].into()));
    found
}
