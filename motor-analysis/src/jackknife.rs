//! How much the steps of a run disagree: the delete-a-group jackknife, linearised about the fit.
//!
//! Noise alone gives an interval that shrinks without end as a record grows. What the model leaves
//! out differs from one step and one operating point to the next, and so shows in this spread.

use std::array::from_fn;
use std::ops::Range;

use crate::fit::{Gram, dot};

/// A group that holds all but this fraction of what is known of a value has nothing to differ from.
const MIN_FRACTION_LEFT: f64 = 0.1;

/// `N` counts the Jacobian's columns, and the residual.
pub(crate) struct Jackknife<const N: usize> {
    whole: Gram<N>,
    /// One for each group, without it.
    others: Vec<Gram<N>>,
}

impl<const N: usize> Jackknife<N> {
    /// An empty column is absent. Rows that are in no group are always kept.
    pub fn new(columns: [&[f64]; N], groups: impl Iterator<Item = Range<usize>>) -> Self {
        let products = |rows: Range<usize>| {
            let mut gram = Gram::new();
            gram.add_rows(columns.map(|it| it.get(rows.clone()).unwrap_or_default()));
            gram
        };
        let mut whole = products(0..columns[N - 1].len());
        let mut others = Vec::from_iter(groups.map(|rows| whole.without(&products(rows))));
        (others.iter_mut().chain([&mut whole])).for_each(|it| it.sweep_each(0..N - 1));
        Self { whole, others }
    }

    /// Of the value with this gradient, under white noise of unit variance.
    pub fn noise_variance(&self, gradient: &[f64]) -> f64 {
        variance(&self.whole, gradient)
    }

    /// The least change of the unknowns, as the data judge it, that adds 1 to the same value.
    pub fn least_change(&self, gradient: &[f64]) -> [f64; N] {
        let variance = self.noise_variance(gradient);
        covariances(&self.whole, gradient).map(|it| it / variance)
    }

    /// The value's variance, going by how far it moves as each group is left out.
    pub fn spread_variance(&self, gradient: &[f64]) -> f64 {
        let value = |gram: &Gram<N>| dot(gradient, &from_fn::<_, N, _>(|it| gram.coefficient(it)));
        let most = self.noise_variance(gradient) / MIN_FRACTION_LEFT;
        let is_telling = |gram: &&Gram<N>| {
            (0..N).all(|it| gram.is_swept(it) == self.whole.is_swept(it))
                && variance(gram, gradient) <= most
        };
        let moves = self.others.iter().filter(is_telling);
        moves
            .map(|it| (value(it) - value(&self.whole)).powi(2))
            .sum()
    }
}

/// Of each unknown with the value.
fn covariances<const N: usize>(gram: &Gram<N>, gradient: &[f64]) -> [f64; N] {
    from_fn(|i| dot(gradient, &from_fn::<_, N, _>(|j| gram.covariance(i, j))))
}

fn variance<const N: usize>(gram: &Gram<N>, gradient: &[f64]) -> f64 {
    dot(gradient, &covariances(gram, gradient)).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spread_of_a_mean_is_that_of_its_groups() {
        let values = [[1.0; 5], [2.0; 5], [6.0; 5]].concat();
        let groups = (0..3).map(|it| 5 * it..5 * it + 5);
        let found = Jackknife::new([&[1.0; 15], &values], groups);
        // Without each group the mean is 4, 3.5 and 1.5, against 3.
        assert!((found.spread_variance(&[1.0]) - 3.5).abs() < 1e-12);
        assert!((found.noise_variance(&[1.0]) - 1.0 / 15.0).abs() < 1e-12);
    }
}
