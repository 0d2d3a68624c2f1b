//! How the rows of each set move in a replicate.

use crate::resample::{Groups, Order, Signs};

#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Motion {
    /// For each set, the cases that may trade places. Empty where tables are drawn.
    Shuffles(Vec<Groups>),
    Flips(Signs),
}

#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Moves {
    pub motion: Motion,
    /// For each set, the first of those that move with it. Those of set 0 stay in place.
    pub leaders: Vec<usize>,
}

impl Moves {
    /// For a kernel that draws whole tables, and so moves no case.
    pub(crate) fn of_tables() -> Self {
        Self { motion: Motion::Shuffles(Vec::new()), leaders: Vec::new() }
    }

    /// Writes the order of set number `set`, which counts from 1, to `target`. `identity` counts the rows.
    pub(crate) fn arrange(
        &self,
        order: &mut Order,
        set: usize,
        identity: &[u32],
        target: &mut [u32],
        scratch: &mut Vec<u32>,
    ) {
        match &self.motion {
            Motion::Shuffles(groups) => order.arrange(set, &groups[set], identity, target, scratch),
            Motion::Flips(signs) => signs.arrange(order, target, scratch),
        }
    }

    /// Whether an order may name a row past the last, which stands for a negated one.
    pub(crate) fn negates(&self) -> bool {
        match self.motion {
            Motion::Shuffles(_) => false,
            Motion::Flips(_) => true,
        }
    }

    /// Each set's groups, if the rows are shuffled.
    pub(crate) fn groups(&self) -> Option<&[Groups]> {
        match &self.motion {
            Motion::Shuffles(groups) => Some(groups),
            Motion::Flips(_) => None,
        }
    }

    /// The same moves for two sets, if exactly those on the second of the `sides` move, and all together.
    pub(crate) fn of_two_sides(&self, sides: &[bool]) -> Option<Self> {
        let second = sides.iter().position(|&is_second| is_second)?;
        if !sides.iter().zip(&self.leaders).all(|(&is_second, &leader)| leader == if is_second { second } else { 0 }) {
            return None;
        }
        let motion = match &self.motion {
            Motion::Shuffles(groups) => Motion::Shuffles(vec![groups[0].clone(), groups[second].clone()]),
            Motion::Flips(signs) => Motion::Flips(signs.clone()),
        };
        Some(Self { motion, leaders: vec![0, 1] })
    }
}
