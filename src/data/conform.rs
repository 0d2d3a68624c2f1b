//! Fits new rows to the layout of the training rows.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::columns::Values;
use super::layout::Block;
use super::sources::{NO_LEVEL, Recoded};
use super::{Columns, Data, Kind, Layout, Level, Missing, Sample, Set, check_cells};
use crate::{Error, Place, Result};

/// What a level means that the fit never saw.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknown {
    /// It is an error.
    #[default]
    Raise,
    /// It contributes 0.
    Passive,
}

impl Layout {
    /// Data that can be read by this layout, of the sets `wanted` and the covariates.
    ///
    /// `new` holds those sets alone, by name or else in that order. The others are left empty.
    pub(crate) fn conform<'a>(&self, new: &Data<'a>, wanted: &[usize], unknown: Unknown) -> Result<Data<'a>> {
        if new.sets.len() != wanted.len() {
            return Err(Error::mismatch(format!(
                "{} sets are needed, but the data have {}",
                wanted.len(),
                new.sets.len()
            )));
        }
        self.check_covariates(new.covariates.is_some())?;
        self.arrange(new, &self.match_sets(&new.sets, wanted)?, unknown)
    }

    /// Which of the sets `wanted` each of `new` is.
    fn match_sets(&self, new: &[Set], wanted: &[usize]) -> Result<Vec<usize>> {
        let is_in_place = |(set, &index): (&Set, &usize)| set.name == self.names[index];
        if new.iter().zip(wanted).all(is_in_place) {
            return Ok(wanted.to_vec());
        }
        let known: BTreeMap<&str, usize> = self.names.iter().map(String::as_str).zip(0..).collect();
        let by_name: Vec<usize> = new.iter().filter_map(|set| known.get(set.name()).copied()).collect();
        let mut sorted = by_name.clone();
        sorted.sort_unstable();
        if sorted == wanted {
            return Ok(by_name);
        }
        for (position, (set, &index)) in new.iter().zip(wanted).enumerate() {
            // `Data::items` names a set by its position, which claims nothing.
            if !is_in_place((set, &index)) && known.contains_key(set.name()) && set.name != position.to_string() {
                let found = &set.name;
                let expected = &self.names[index];
                return Err(Error::mismatch(format!(
                    "the new rows have the fit's set '{found}' in the place of '{expected}'"
                )));
            }
        }
        Ok(wanted.to_vec())
    }

    /// [`Self::conform`] for one set, which may be the covariates, and nothing else.
    pub(crate) fn conform_set<'a>(&self, new: Set<'a>, set: usize, unknown: Unknown) -> Result<Data<'a>> {
        let new = Data::new([new]);
        self.arrange(&new, &self.match_sets(&new.sets, &[set])?, unknown)
    }

    pub(crate) fn check_covariates(&self, given: bool) -> Result<()> {
        match (self.has_covariates, given) {
            (true, false) => Err(Error::mismatch("the fit has covariates, so pass those of the new rows")),
            (false, true) => Err(Error::mismatch("the fit has no covariates, but some were passed")),
            _ => Ok(()),
        }
    }

    fn arrange<'a>(&self, new: &Data<'a>, wanted: &[usize], unknown: Unknown) -> Result<Data<'a>> {
        new.check_shape()?;
        let mut sets: Vec<Set> = self.names.iter().map(|name| Set::new(name, [])).collect();
        for (&index, set) in wanted.iter().chain([&self.main_sets().len()]).zip(new.all_sets()) {
            sets[index].blocks = set.blocks.clone();
        }
        for (set, blocks) in sets.iter().zip(self.blocks.chunk_by(|a, b| a.set == b.set)) {
            let matches = |(columns, block): (&Columns, &Block)| {
                let categorical = block.is_categorical();
                columns.width == block.variables() && columns.levels().is_some() == categorical
            };
            let same = set.blocks.len() == blocks.len() && set.blocks.iter().zip(blocks).all(matches);
            if !same && !set.blocks.is_empty() {
                return Err(Error::mismatch(format!(
                    "set '{}' does not have the columns and codings of the fit",
                    set.name
                )));
            }
            if is_reordered(set, blocks) {
                return Err(Error::mismatch(format!("set '{}' has the columns of the fit in another order", set.name)));
            }
        }
        let covariates = if self.has_covariates { sets.pop() } else { None };
        let mut data = Data { covariates, ..Data::new(sets) };
        // Under `Category`, a gap in a column that had none is a level which the fit never saw.
        let passive =
            self.missing == Missing::Passive || (self.missing == Missing::Category && unknown == Unknown::Passive);
        check_cells(self, &data, &Sample::all(new.rows()), passive)?;
        for block in &self.blocks {
            let set = data.sets.get_mut(block.set).or(data.covariates.as_mut());
            if let Some(columns) = set.and_then(|set| set.blocks.get_mut(block.index)) {
                self.recode(block, columns, unknown)?;
            }
        }
        Ok(data)
    }

    /// Gives each level the code that it had in the training rows.
    fn recode(&self, block: &Block, columns: &mut Columns, unknown: Unknown) -> Result<()> {
        let (Kind::Categorical { levels: known, declared }, Values::Categorical { codes: source, levels, .. }) =
            (&block.kind, &columns.values)
        else {
            return Ok(());
        };
        let places: BTreeMap<&Level, u32> = known.iter().zip(0..).collect();
        let codes: Vec<u32> = levels.iter().map(|level| places.get(level).copied().unwrap_or(UNSEEN)).collect();
        if unknown == Unknown::Raise && codes.contains(&UNSEEN) {
            let used = columns.variable(0, (0..columns.rows).into()).into_iter().filter(|code| !code.is_nan());
            if let Some(code) = used.map(|code| code as usize).find(|&code| codes[code] == UNSEEN) {
                return Err(Error::UnknownLevel { place: self.place(block, 0), level: levels[code].to_string() });
            }
        }
        let codes = Arc::new(Recoded { source: source.clone(), codes });
        columns.values = Values::Categorical { codes, levels: known.clone(), declared: *declared };
        Ok(())
    }
}

/// Whether `set` has the named columns of `blocks`, but not in their order. Numbers are positions, not names.
fn is_reordered(set: &Set, blocks: &[Block]) -> bool {
    let mut new: Vec<&String> = set.blocks.iter().flat_map(|columns| columns.names.iter()).collect();
    let mut known: Vec<&String> = blocks.iter().flat_map(|block| block.names.iter()).collect();
    if new == known || new.iter().all(|name| name.parse::<usize>().is_ok()) {
        return false;
    }
    new.sort_unstable();
    known.sort_unstable();
    new == known
}

impl Set<'_> {
    /// For each row of one categorical column, the place of its level in `known`.
    pub(crate) fn match_levels(&self, known: &[Level], unknown: Unknown) -> Result<Vec<Option<usize>>> {
        let (levels, codes) =
            self.as_category().ok_or_else(|| Error::mismatch("the predictors must be one column of categories"))?;
        let places: BTreeMap<&Level, usize> = known.iter().zip(0..).collect();
        let place =
            || Place { set: self.name.clone(), column: self.blocks[0].names.first().map_or("0", |name| name).into() };
        let find = |(row, code): (usize, f64)| {
            let level = levels.get(code as usize).filter(|_| !code.is_nan());
            match (level, level.and_then(|level| places.get(level)), unknown) {
                (None, _, Unknown::Raise) => Err(Error::MissingCell { place: place(), row }),
                (Some(level), None, Unknown::Raise) => {
                    Err(Error::UnknownLevel { place: place(), level: level.to_string() })
                }
                (_, found, _) => Ok(found.copied()),
            }
        };
        codes.into_iter().enumerate().map(find).collect()
    }
}

/// The code of an unseen level. Unlike [`NO_LEVEL`], it never joins a level for missing values.
const UNSEEN: u32 = NO_LEVEL - 1;
