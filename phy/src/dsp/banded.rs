//! Symmetric equations whose matrix is zero away from its diagonal.

/// A symmetric matrix, of which the diagonal and so many entries to the left of it are kept.
pub(crate) struct Banded {
    size: usize,
    reach: usize,
    entries: Vec<f32>,
}

impl Banded {
    /// `entry` is asked only for columns up to the row's own.
    pub(crate) fn new(size: usize, reach: usize, entry: impl Fn(usize, usize) -> f32) -> Self {
        let mut matrix = Self { size, reach, entries: vec![0.0; size * (reach + 1)] };
        for row in 0..size {
            for column in row.saturating_sub(reach)..=row {
                *matrix.at_mut(row, column) = entry(row, column);
            }
        }
        matrix
    }

    fn at(&self, row: usize, column: usize) -> f32 {
        self.entries[row * (self.reach + 1) + row - column]
    }

    fn at_mut(&mut self, row: usize, column: usize) -> &mut f32 {
        &mut self.entries[row * (self.reach + 1) + row - column]
    }

    /// Cholesky's factor, unless the matrix is not positive definite.
    pub(crate) fn factor(mut self) -> Option<Factor> {
        for row in 0..self.size {
            let first = row.saturating_sub(self.reach);
            for column in first..=row {
                let known: f32 =
                    (first..column).map(|inner| self.at(row, inner) * self.at(column, inner)).sum();
                let rest = self.at(row, column) - known;
                let entry = if column == row { rest.sqrt() } else { rest / self.at(column, column) };
                *self.at_mut(row, column) = entry;
            }
            if !self.at(row, row).is_normal() {
                return None;
            }
        }
        Some(Factor(self))
    }
}

pub(crate) struct Factor(Banded);

impl Factor {
    /// The vector that the matrix turns into `values`.
    pub(crate) fn solve(&self, mut values: Vec<f32>) -> Vec<f32> {
        let Self(lower) = self;
        for row in 0..lower.size {
            let known: f32 = (row.saturating_sub(lower.reach)..row)
                .map(|column| lower.at(row, column) * values[column])
                .sum();
            values[row] = (values[row] - known) / lower.at(row, row);
        }
        for column in (0..lower.size).rev() {
            let below = column + 1..lower.size.min(column + lower.reach + 1);
            let known: f32 = below.map(|row| lower.at(row, column) * values[row]).sum();
            values[column] = (values[column] - known) / lower.at(column, column);
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solution_meets_its_equations() {
        let entry = |row: usize, column: usize| {
            [4.0, -1.0, 0.5, 0.25].get(row.abs_diff(column)).copied().unwrap_or(0.0)
        };
        let values: Vec<f32> = (0..20u8).map(|row| f32::from(row % 7) - 2.0).collect();
        let solution = Banded::new(20, 3, entry).factor().unwrap().solve(values.clone());
        for (row, value) in values.iter().enumerate() {
            let sum: f32 = solution.iter().enumerate().map(|(column, part)| entry(row, column) * part).sum();
            assert!((sum - value).abs() < 1e-4, "row {row}");
        }
        assert!(Banded::new(3, 1, |row, column| if row == column { 1.0 } else { 2.0 }).factor().is_none());
    }
}
