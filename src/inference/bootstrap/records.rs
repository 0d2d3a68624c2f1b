//! The replicates that a bootstrap keeps.

use ndarray::Array2;

use super::record::record;
use crate::estimator::Estimator;
use crate::linalg::row_major;
use crate::{Error, Result};

/// The records of a fit and of its replicates.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Records {
    pub own: Vec<f64>,
    /// Those of the replicates, one after another.
    pub values: Vec<f64>,
    pub n_degenerate: usize,
}

impl Records {
    /// Keeps the replicates that have all components.
    pub(super) fn new(fit: &dyn Estimator, rows: Array2<f64>) -> Result<Self> {
        let (drawn, width) = rows.dim();
        let mut kept = 0;
        let (mut values, _) = row_major(rows).into_raw_vec_and_offset();
        for start in (0..values.len()).step_by(width) {
            if !values[start].is_nan() {
                if kept * width < start {
                    values.copy_within(start..start + width, kept * width);
                }
                kept += 1;
            }
        }
        values.truncate(kept * width);
        if kept < 2 {
            let problem = format!(
                "only {kept} of {drawn} replicates have all {} components; draw more, or fit fewer",
                fit.n_components()
            );
            return Err(Error::mismatch(problem));
        }
        Ok(Self { own: record(fit.estimates()).collect(), values, n_degenerate: drawn - kept })
    }

    /// The record of the fit alone.
    pub(super) fn of_fit(fit: &dyn Estimator) -> Self {
        Self { own: record(fit.estimates()).collect(), values: Vec::new(), n_degenerate: 0 }
    }
}
