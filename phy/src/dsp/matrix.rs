//! The little linear algebra that channel estimation needs.

use num_complex::Complex64 as C64;

pub(crate) type Matrix<const N: usize> = [[C64; N]; N];

/// The inverse of a Hermitian positive definite matrix, by Gauss-Jordan elimination, which needs no
/// pivoting on such a matrix. `None` if the matrix turns out not to be one.
pub(crate) fn invert<const N: usize>(mut matrix: Matrix<N>) -> Option<Matrix<N>> {
    for pivot in 0..N {
        let scale = reciprocal(matrix[pivot][pivot].re)?;
        matrix[pivot][pivot] = C64::ONE;
        let pivot_row = matrix[pivot].map(|entry| entry * scale);
        for row in &mut matrix {
            let factor = std::mem::replace(&mut row[pivot], C64::ZERO);
            row.iter_mut().zip(&pivot_row).for_each(|(entry, pivot_entry)| *entry -= factor * pivot_entry);
        }
        matrix[pivot] = pivot_row;
    }
    Some(matrix)
}

/// The `x` for which `matrix` times `x` is `right`, for a Hermitian positive definite matrix. Elimination
/// keeps the matrix Hermitian, so only its upper half is worked on.
pub(crate) fn solve<const N: usize>(mut matrix: Matrix<N>, mut right: [C64; N]) -> Option<[C64; N]> {
    let mut scales = [0.0; N];
    for pivot in 0..N {
        scales[pivot] = reciprocal(matrix[pivot][pivot].re)?;
        let pivot_row = matrix[pivot];
        for row in pivot + 1..N {
            let factor = pivot_row[row].conj() * scales[pivot];
            matrix[row][row..]
                .iter_mut()
                .zip(&pivot_row[row..])
                .for_each(|(entry, above)| *entry -= factor * above);
            right[row] -= factor * right[pivot];
        }
    }
    for row in (0..N).rev() {
        let known: C64 = (row + 1..N).map(|column| matrix[row][column] * right[column]).sum();
        right[row] = (right[row] - known) * scales[row];
    }
    Some(right)
}

fn reciprocal(pivot: f64) -> Option<f64> {
    Some(1.0 / pivot).filter(|scale| *scale > 0.0 && scale.is_finite())
}

/// The lower triangular matrix that turns noise of this covariance into white noise of unit variance:
/// the inverse of its Cholesky factor. Row `n` is the scaled error of predicting entry `n` from those before.
pub(crate) fn whitening<const N: usize>(mut covariance: [[f32; N]; N]) -> Option<[[f32; N]; N]> {
    let mut rows: [[f32; N]; N] =
        std::array::from_fn(|row| std::array::from_fn(|column| f32::from(row == column)));
    for pivot in 0..N {
        let variance = covariance[pivot][pivot];
        if !(variance > 0.0 && variance.is_normal()) {
            return None;
        }
        for row in pivot + 1..N {
            let factor = covariance[row][pivot] / variance;
            for column in 0..N {
                covariance[row][column] -= factor * covariance[pivot][column];
                rows[row][column] -= factor * rows[pivot][column];
            }
        }
        rows[pivot] = rows[pivot].map(|entry| entry / variance.sqrt());
    }
    Some(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inverse_and_solution_undo_the_matrix() {
        let c = C64::new;
        let matrix = [
            [c(4.0, 0.0), c(1.0, 1.0), c(0.0, -0.5)],
            [c(1.0, -1.0), c(3.0, 0.0), c(0.2, 0.0)],
            [c(0.0, 0.5), c(0.2, 0.0), c(2.0, 0.0)],
        ];
        let inverse = invert(matrix).unwrap();
        for (row, column) in (0..9).map(|n| (n / 3, n % 3)) {
            let entry: C64 = (0..3).map(|k| matrix[row][k] * inverse[k][column]).sum();
            assert!((entry - f64::from(row == column)).norm() < 1e-12);
        }
        let right = [c(1.0, -2.0), c(0.5, 0.0), c(-3.0, 1.0)];
        let solution = solve(matrix, right).unwrap();
        for (row, right) in matrix.iter().zip(right) {
            assert!((row.iter().zip(solution).map(|(a, x)| a * x).sum::<C64>() - right).norm() < 1e-12);
        }
        assert!(invert([[C64::ZERO; 2]; 2]).is_none() && solve([[C64::ZERO; 2]; 2], [C64::ONE; 2]).is_none());
    }

    #[test]
    fn whitened_noise_has_the_identity_as_covariance() {
        let covariance = [[2.0, 0.8, 0.3], [0.8, 1.5, -0.4], [0.3, -0.4, 1.0]];
        let rows = whitening(covariance).unwrap();
        for (a, b) in (0..9).map(|n| (n / 3, n % 3)) {
            let entry: f32 = (0..9).map(|n| rows[a][n / 3] * covariance[n / 3][n % 3] * rows[b][n % 3]).sum();
            assert!((entry - f32::from(a == b)).abs() < 1e-5);
        }
    }
}
