//! The bytes in which objects are pickled: MessagePack with field names, after a format number.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

const FORMAT: u8 = 1;

pub(super) fn encode(value: &impl Serialize) -> PyResult<Vec<u8>> {
    let mut bytes = vec![FORMAT];
    rmp_serde::encode::write_named(&mut bytes, value).map_err(|error| PyValueError::new_err(error.to_string()))?;
    Ok(bytes)
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    match bytes {
        [FORMAT, rest @ ..] => rmp_serde::from_slice(rest)
            .map_err(|error| PyValueError::new_err(format!("the stored object is damaged: {error}"))),
        _ => Err(PyValueError::new_err("the object was stored in a later format; upgrade gcano to open it")),
    }
}
