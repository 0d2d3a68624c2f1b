//! Borrows the arrays that the façade has sorted into sets.

use ndarray::Axis;
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::{Named, level_from_python, level_to_python};
use super::estimators::Products;
use super::runtime::compute;
use crate::data::CompactCodes;
use crate::{Columns, CrossProducts, Data, Level, Set, Source, Spline};

/// Defines an enum of arrays of several types, and a macro that runs one body on whichever it holds.
macro_rules! any_of {
    ($name:ident, $each:ident, $array:ident: $($variant:ident $kind:ty),*) => {
        #[derive(FromPyObject)]
        pub(super) enum $name<'py> { $($variant($array<'py, $kind>)),* }
        macro_rules! $each {
            ($value:expr, $view:ident => $body:expr) => {
                match $value { $($name::$variant(array) => { let $view = array.as_array(); $body }),* }
            };
        }
    };
}
any_of!(Matrix, on_matrix, PyReadonlyArray2: F64 f64, F32 f32, I64 i64, I32 i32, I16 i16, I8 i8, U64 u64, U32 u32, U16 u16, U8 u8);
any_of!(Codes, on_codes, PyReadonlyArray1: I8 i8, I16 i16, I32 i32, I64 i64);

/// The width, the row starts, the columns and the values.
#[derive(FromPyObject)]
enum SparseInput<'py> {
    Short(usize, PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, f64>),
    Long(usize, PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, f64>),
}

#[derive(FromPyObject)]
struct SplineInput {
    degree: usize,
    knots: Option<Vec<f64>>,
    n_knots: Option<usize>,
    bounds: Option<(f64, f64)>,
}

fn levels_from_python(values: &Bound<'_, PyAny>) -> PyResult<Vec<Level>> {
    values.try_iter()?.map(|value| level_from_python(&value?)).collect()
}

/// One of `numbers`, `sparse` and `codes` is there. Numbers with `levels` are an item that is read in place.
#[derive(FromPyObject)]
struct BlockInput<'py> {
    names: Vec<String>,
    numbers: Option<Matrix<'py>>,
    sparse: Option<SparseInput<'py>>,
    codes: Option<Codes<'py>>,
    #[pyo3(from_py_with = levels_from_python)]
    levels: Vec<Level>,
    declared: bool,
    spline: Option<SplineInput>,
    meaning: String,
}

impl BlockInput<'_> {
    fn columns(&self) -> PyResult<Columns<'_>> {
        let columns = match (&self.numbers, &self.spline, &self.sparse, &self.codes) {
            (Some(numbers), Some(SplineInput { degree, knots, n_knots, bounds }), ..) => {
                let spline = knots.clone().map_or(Spline::at_quantiles(*degree, n_knots.unwrap_or(0)), |knots| {
                    Spline::with_knots(*degree, knots)
                });
                let spline = bounds.iter().fold(spline, |spline, &(low, high)| spline.bounds(low, high));
                on_matrix!(numbers, view => Columns::spline(view.index_axis_move(Axis(1), 0), spline))
            }
            (Some(numbers), ..) if !self.levels.is_empty() => {
                on_matrix!(numbers, view => Columns::item_with_levels(view.index_axis_move(Axis(1), 0), &self.levels))
            }
            (Some(numbers), ..) => on_matrix!(numbers, view => Columns::numeric(view)),
            (_, _, Some(SparseInput::Short(width, starts, columns, values)), _) => {
                Columns::sparse(*width, starts.as_slice()?, columns.as_slice()?, values.as_slice()?)?
            }
            (_, _, Some(SparseInput::Long(width, starts, columns, values)), _) => {
                Columns::sparse(*width, starts.as_slice()?, columns.as_slice()?, values.as_slice()?)?
            }
            (.., Some(codes)) => {
                on_codes!(codes, view => Columns::checked_codes(view.into(), self.levels.clone(), self.declared)?)
            }
            _ => return Err(crate::Error::mismatch("a block has no values").into()),
        };
        Ok(columns.named(&self.names).meaning(Named::parse(&self.meaning)?))
    }
}

#[derive(FromPyObject)]
pub(super) struct SetInput<'py> {
    name: String,
    blocks: Vec<BlockInput<'py>>,
}

impl SetInput<'_> {
    pub(super) fn set(&self) -> PyResult<Set<'_>> {
        Ok(Set::new(&self.name, self.blocks.iter().map(BlockInput::columns).collect::<PyResult<Vec<_>>>()?))
    }
}

#[derive(FromPyObject)]
struct CountsInput<'py> {
    /// One of these is there.
    cells: Option<PyReadonlyArray2<'py, f64>>,
    sparse: Option<SparseInput<'py>>,
    #[pyo3(from_py_with = levels_from_python)]
    rows: Vec<Level>,
    #[pyo3(from_py_with = levels_from_python)]
    columns: Vec<Level>,
}

impl CountsInput<'_> {
    fn data(&self) -> PyResult<Data<'static>> {
        let rows = self.rows.clone();
        let labels = self.columns.clone();
        Ok(match (&self.cells, &self.sparse) {
            (Some(cells), _) => Data::labelled_table(cells.as_array(), rows, labels)?,
            (_, Some(SparseInput::Short(_, starts, columns, values))) => {
                Data::sparse_table(starts.as_slice()?, columns.as_slice()?, values.as_slice()?, rows, labels)?
            }
            (_, Some(SparseInput::Long(_, starts, columns, values))) => {
                Data::sparse_table(starts.as_slice()?, columns.as_slice()?, values.as_slice()?, rows, labels)?
            }
            _ => return Err(crate::Error::mismatch("a table has no cells").into()),
        })
    }
}

#[derive(FromPyObject)]
pub(super) struct DataInput<'py> {
    sets: Vec<SetInput<'py>>,
    counts: Option<CountsInput<'py>>,
    covariates: Option<SetInput<'py>>,
    constraints: Option<SetInput<'py>>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
    survey_weights: Option<PyReadonlyArray1<'py, f64>>,
}

impl DataInput<'_> {
    pub(super) fn data(&self) -> PyResult<Data<'_>> {
        let mut data = match &self.counts {
            Some(counts) => counts.data()?,
            None => Data::new(self.sets.iter().map(SetInput::set).collect::<PyResult<Vec<_>>>()?),
        };
        if let Some(covariates) = &self.covariates {
            data = data.covariates(covariates.set()?);
        }
        if let Some(constraints) = &self.constraints {
            data = data.constraints(constraints.set()?);
        }
        if let Some(weights) = &self.survey_weights {
            data = data.survey_weights(weights.as_array());
        }
        Ok(self.weights.iter().fold(data, |data, weights| data.weights(weights.as_array())))
    }
}

#[derive(FromPyObject)]
#[allow(clippy::large_enum_variant, reason = "there is one to a call")]
pub(super) enum SourceInput<'py> {
    Products(Bound<'py, Products>),
    Rows(DataInput<'py>),
}

/// A [`SourceInput`] that can leave the GIL.
pub(super) enum Held<'a> {
    Products(&'a CrossProducts),
    Rows(Box<Data<'a>>),
}

impl SourceInput<'_> {
    pub(super) fn hold(&self) -> PyResult<Held<'_>> {
        Ok(match self {
            Self::Products(products) => Held::Products(&products.get().0),
            Self::Rows(input) => Held::Rows(Box::new(input.data()?)),
        })
    }
}

impl<'a> Held<'a> {
    pub(super) fn source(&self) -> Source<'_> {
        match self {
            Self::Products(products) => (*products).into(),
            Self::Rows(data) => (&**data).into(),
        }
    }

    pub(super) fn rows(&self) -> Option<&Data<'a>> {
        match self {
            Self::Products(_) => None,
            Self::Rows(data) => Some(data),
        }
    }
}

#[pyfunction]
pub(super) fn require_whole_sets(data: DataInput) -> PyResult<()> {
    Ok(data.data()?.require_whole_sets()?)
}

fn levels_to_python<'py>(py: Python<'py>, item: &Columns) -> PyResult<Vec<Bound<'py, PyAny>>> {
    item.levels().unwrap_or_default().iter().map(|level| level_to_python(py, level)).collect()
}

type Factorized<'py> = (Option<Bound<'py, PyAny>>, Vec<Bound<'py, PyAny>>);

/// For each column its codes, if they are wanted, and its sorted levels.
#[pyfunction]
pub(super) fn factorize<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    with_codes: bool,
    n_jobs: Option<usize>,
) -> PyResult<Vec<Factorized<'py>>> {
    let items = on_matrix!(&values, view => compute(py, n_jobs, || Ok(Columns::items_in_place(view)))?);
    let codes = if with_codes { compute(py, n_jobs, || Ok(CompactCodes::of(&items)))? } else { Vec::new() };
    let mut codes = codes.into_iter().map(|codes| match codes {
        CompactCodes::Bytes(codes) => codes.into_pyarray(py).into_any(),
        CompactCodes::Words(codes) => codes.into_pyarray(py).into_any(),
    });
    items.iter().map(|item| Ok((codes.next(), levels_to_python(py, item)?))).collect()
}
