//! The bytes in which objects are pickled: MessagePack with field names, after a format number.

use std::io;

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use crate::{Error, memory};

const FORMAT: u8 = 1;

/// Bytes that stop growing where a `Vec` would abort the process.
struct Buffer {
    bytes: Vec<u8>,
    refusal: Option<Error>,
}

impl Buffer {
    #[cold]
    fn grow(&mut self, least: usize) -> io::Result<()> {
        let held = self.bytes.len();
        let more = least.max(self.bytes.len() / 2).max(4096);
        // Python will copy what is here already.
        self.refusal = memory::require_bytes(held.max(more) as f64, 0.0, storing).err();
        if self.refusal.is_some() || self.bytes.try_reserve_exact(more).is_err() {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        Ok(())
    }
}

impl io::Write for Buffer {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.capacity() - self.bytes.len() < bytes.len() {
            self.grow(bytes.len())?;
        }
        self.bytes.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn storing() -> String {
    "a copy of the object, to pickle it or to send it to an executor".into()
}

pub(super) fn encode(value: &impl Serialize) -> PyResult<Vec<u8>> {
    let mut buffer = Buffer { bytes: vec![FORMAT], refusal: None };
    let written = rmp_serde::encode::write_named(&mut buffer, value);
    match (written, buffer.refusal) {
        (Ok(()), _) => checked(buffer.bytes),
        (_, Some(refusal)) => Err(refusal.into()),
        (Err(rmp_serde::encode::Error::InvalidValueWrite(_)), _) => {
            Err(PyMemoryError::new_err(format!("there is no memory for {}", storing())))
        }
        (Err(error), _) => Err(PyValueError::new_err(error.to_string())),
    }
}

fn checked(mut bytes: Vec<u8>) -> PyResult<Vec<u8>> {
    bytes.shrink_to_fit();
    memory::require_bytes(bytes.len() as f64, 0.0, storing)?;
    // rmp-serde cuts a length to 32 bits in silence, and then the value ends before its bytes do.
    if u32::try_from(bytes.len()).is_err() {
        let mut rest = &bytes[1..];
        if IgnoredAny::deserialize(&mut rmp_serde::Deserializer::new(&mut rest)).is_err() || !rest.is_empty() {
            return Err(PyValueError::new_err(
                "the object has an array of 2³² values or more, which cannot be stored; use fewer resamples or components",
            ));
        }
    }
    Ok(bytes)
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    // A vector that doubles as it is read reserves up to twice what it fills.
    memory::require_bytes(bytes.len() as f64, bytes.len() as f64, || "the stored object that is being opened".into())?;
    match bytes {
        [FORMAT, rest @ ..] => rmp_serde::from_slice(rest)
            .map_err(|error| PyValueError::new_err(format!("the stored object is damaged: {error}"))),
        _ => Err(PyValueError::new_err("the object was stored in a later format; upgrade gcano to open it")),
    }
}
