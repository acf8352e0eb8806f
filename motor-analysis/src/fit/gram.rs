//! Small least-squares problems, solved by sweeping the matrix of the columns' inner products.
//!
//! The last column is the target. Sweeping a column brings it into the regression: the matrix
//! then holds the coefficients, their covariance and the remaining sum of squares all at once.
//! A column that is absent, or adds nothing to those before it, is left out with coefficient 0.

/// A column is redundant when less than this fraction of its sum of squares is its own.
const REDUNDANT_FRACTION: f64 = 1e-12;
/// Independent partial sums, which let the compiler use vector instructions.
pub(super) const LANES: usize = 8;

/// Σ term(a, b) over two slices, as far as the shorter goes.
#[inline]
pub(super) fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let length = a.len().min(b.len());
    let (a_blocks, a_rest) = a[..length].as_chunks::<LANES>();
    let (b_blocks, b_rest) = b[..length].as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b));
    rest.fold(total(sums), |sum, term| sum + term)
}

/// Adds lanes pairwise, so that few of the additions wait for another.
#[inline]
fn total([a, b, c, d, e, f, g, h]: [f64; LANES]) -> f64 {
    ((a + c) + (e + g)) + ((b + d) + (f + h))
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

#[inline]
pub(crate) fn mean(values: &[f64]) -> f64 {
    sum_pairs(values, values, |value, _| value) / values.len() as f64
}

/// The least and the greatest of `values`.
pub(crate) fn extremes(values: &[f64]) -> (f64, f64) {
    let (mut low, mut high) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
    // Unlike `min` and `max`, these comparisons are single vector instructions.
    let mut widen = |values: &[f64]| {
        for ((low, high), &value) in low.iter_mut().zip(&mut high).zip(values) {
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
        }
    };
    let (blocks, rest) = values.as_chunks::<LANES>();
    blocks.iter().for_each(|block| widen(block));
    widen(rest);
    (
        low.into_iter().fold(f64::INFINITY, f64::min),
        high.into_iter().fold(f64::NEG_INFINITY, f64::max),
    )
}

/// The indices of the values that have `jumped` from the one before. Quick where few have.
pub(super) fn jumps(
    values: &[f64],
    jumped: impl Fn(f64, f64) -> bool + Copy,
) -> impl Iterator<Item = usize> {
    const BLOCK: usize = 4 * LANES;
    let blocks = (1..values.len()).step_by(BLOCK);
    let blocks = blocks.map(|first| first..values.len().min(first + BLOCK));
    // This test of a whole block needs no branches.
    let has_any = move |block: &std::ops::Range<usize>| {
        let pairs = values[block.start - 1..].iter().zip(&values[block.clone()]);
        pairs.fold(false, |any, (&from, &to)| any | jumped(from, to))
    };
    (blocks.filter(has_any).flatten()).filter(move |&i| jumped(values[i - 1], values[i]))
}

/// `sum += factor · term`, element by element.
#[inline]
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += factor * term;
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Gram<const N: usize> {
    products: [[f64; N]; N],
    /// Each column's sum of squares before any sweep.
    squares: [f64; N],
    swept: [bool; N],
}

impl<const N: usize> Gram<N> {
    const TARGET: usize = N - 1;

    pub fn new() -> Self {
        Self {
            products: [[0.0; N]; N],
            squares: [0.0; N],
            swept: [false; N],
        }
    }

    /// Adds rows, given as columns. An empty column is absent.
    pub fn add_rows(&mut self, columns: [&[f64]; N]) {
        for i in (0..N).filter(|&i| !columns[i].is_empty()) {
            for j in (i..N).filter(|&j| !columns[j].is_empty()) {
                self.products[i][j] += dot(columns[i], columns[j]);
                self.products[j][i] = self.products[i][j];
            }
            self.squares[i] = self.products[i][i];
        }
    }

    /// As [`Self::add_rows`], and much quicker, where only the target varies down the rows.
    pub fn add_level_rows(&mut self, columns: [&[f64]; N]) {
        let target = columns[Self::TARGET];
        let mut means = columns.map(|column| column.first().copied().unwrap_or(0.0));
        means[Self::TARGET] = mean(target);
        let target_squares = self.products[Self::TARGET][Self::TARGET] + dot(target, target);
        for (row, mean) in self.products.iter_mut().zip(means) {
            add_scaled(row, mean * target.len() as f64, &means);
        }
        self.products[Self::TARGET][Self::TARGET] = target_squares;
        self.squares = std::array::from_fn(|i| self.products[i][i]);
    }

    /// Without the rows of `part`. Neither may have been swept.
    pub fn without(&self, part: &Self) -> Self {
        let mut rest = self.clone();
        for (row, products) in rest.products.iter_mut().zip(&part.products) {
            add_scaled(row, -1.0, products);
        }
        rest
    }

    /// Brings `column` into the regression, unless it is redundant.
    pub fn sweep(&mut self, column: usize) {
        let pivot_row = self.products[column];
        let independent = pivot_row[column] > REDUNDANT_FRACTION * self.squares[column];
        if self.swept[column] || !independent {
            return;
        }
        let inverse = pivot_row[column].recip();
        for (row, product) in self.products.iter_mut().zip(pivot_row) {
            add_scaled(row, -product * inverse, &pivot_row);
            row[column] = product * inverse;
        }
        self.products[column] = pivot_row.map(|product| product * inverse);
        self.products[column][column] = -inverse;
        self.swept[column] = true;
    }

    pub fn sweep_each(&mut self, columns: impl IntoIterator<Item = usize>) {
        columns.into_iter().for_each(|column| self.sweep(column));
    }

    /// Takes `coefficient` times a column that is not swept out of the target.
    pub fn subtract(&mut self, column: usize, coefficient: f64) {
        let products = self.products[column];
        add_scaled(&mut self.products[Self::TARGET], -coefficient, &products);
        for row in &mut self.products {
            row[Self::TARGET] -= coefficient * row[column];
        }
    }

    /// Makes a column that is not swept seem longer, which shortens its coefficient.
    pub fn damp(&mut self, column: usize, damping: f64) {
        self.products[column][column] *= 1.0 + damping;
    }

    pub fn is_swept(&self, column: usize) -> bool {
        self.swept[column]
    }

    pub fn coefficient(&self, column: usize) -> f64 {
        if self.swept[column] {
            self.products[column][Self::TARGET]
        } else {
            0.0
        }
    }

    /// The covariance of two coefficients under white noise of unit variance.
    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        if self.swept[i] && self.swept[j] {
            -self.products[i][j]
        } else {
            0.0
        }
    }

    /// The sum of squares that `coefficient` times `column` explains and no other column could.
    pub fn explained_by(&self, column: usize, coefficient: f64) -> f64 {
        if self.swept[column] {
            coefficient * coefficient / self.covariance(column, column)
        } else {
            0.0
        }
    }

    /// The target's sum of squares that the swept columns leave unexplained.
    pub fn unexplained(&self) -> f64 {
        self.products[Self::TARGET][Self::TARGET].max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line_problem() -> Gram<4> {
        let mut gram = Gram::new();
        let (x, twice_x) = ([0.0, 1.0, 2.0, 3.0], [0.0, 2.0, 4.0, 6.0]);
        gram.add_rows([&[1.0; 4], &x, &twice_x, &[1.0, 3.0, 4.0, 8.0]]);
        gram
    }

    #[test]
    fn matches_a_line_fitted_by_hand_and_skips_the_redundant_column() {
        let mut gram = line_problem();
        gram.sweep_each(0..3);
        assert!((gram.coefficient(0) - 0.7).abs() < 1e-12);
        assert!((gram.coefficient(1) - 2.2).abs() < 1e-12);
        assert!((gram.covariance(1, 1) - 0.2).abs() < 1e-12);
        assert!((gram.unexplained() - 1.8).abs() < 1e-12);
        assert!(!gram.is_swept(2));
    }

    #[test]
    fn extremes_and_jumps_are_found_at_every_place() {
        for place in 1..70 {
            let mut values = [2.0; 70];
            values[place] = -1.0;
            values[0] = 3.0;
            assert_eq!(extremes(&values), (-1.0, 3.0));
            let falls = jumps(&values, |from, to| to < from - 2.0);
            assert_eq!(Vec::from_iter(falls), [place]);
        }
    }

    #[test]
    fn fixing_one_coefficient_refits_the_others() {
        let mut gram = line_problem();
        gram.sweep(0);
        gram.subtract(1, 2.0);
        assert!((gram.coefficient(0) - 1.0).abs() < 1e-12);
        assert!((gram.unexplained() - 2.0).abs() < 1e-12);
    }
}
