//! Exact solutions, which share no code with the solver.

/// Density, velocity and pressure.
pub type Gas = [f64; 3];

/// The density at x/t = `speed` in the Riemann problem of Euler's equations with the exponent `gamma`.
pub fn riemann_density(gamma: f64, left: Gas, right: Gas) -> impl Fn(f64) -> f64 {
    let sound = move |[n, _, p]: Gas| (gamma * p / n).sqrt();
    let ratio = (gamma - 1.0) / (gamma + 1.0);
    // The change of velocity across the wave that joins `side` to the pressure `star`.
    let jump = move |side: Gas, star: f64| {
        let [n, _, p] = side;
        if star > p {
            (star - p) * (2.0 / ((gamma + 1.0) * n * (star + ratio * p))).sqrt()
        } else {
            2.0 * sound(side) / (gamma - 1.0) * ((star / p).powf((gamma - 1.0) / (2.0 * gamma)) - 1.0)
        }
    };
    // Where a vacuum opens, the bisection ends at zero.
    let (mut low, mut star) = (0.0, 1e3);
    for _ in 0..300 {
        let middle = 0.5 * (low + star);
        if jump(left, middle) + jump(right, middle) + right[1] - left[1] > 0.0 {
            star = middle;
        } else {
            low = middle;
        }
    }
    // The right half is the mirror image of a left one.
    let left_half = move |side: Gas, speed: f64| {
        let ([n, u, p], c) = (side, sound(side));
        if star > p {
            let shock =
                u - c * ((gamma + 1.0) / (2.0 * gamma) * star / p + (gamma - 1.0) / (2.0 * gamma)).sqrt();
            return if speed < shock { n } else { n * (star / p + ratio) / (ratio * star / p + 1.0) };
        }
        let in_fan = (2.0 / (gamma + 1.0) + ratio * (u - speed) / c).max(0.0).powf(2.0 / (gamma - 1.0));
        n * in_fan.clamp((star / p).powf(1.0 / gamma), 1.0)
    };
    let contact = 0.5 * (left[1] - jump(left, star) + right[1] + jump(right, star));
    move |speed| match speed < contact {
        true => left_half(left, speed),
        false => left_half([right[0], -right[1], right[2]], -speed),
    }
}

type Matrix = Vec<Vec<f64>>;

fn matrix(size: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    matrix(a.len(), |i, j| (0..a.len()).map(|k| a[i][k] * b[k][j]).sum())
}

/// The inverse and the determinant of a positive definite matrix.
fn invert(mut a: Matrix) -> (Matrix, f64) {
    let mut determinant = 1.0;
    for k in 0..a.len() {
        determinant *= a[k][k];
        a = matrix(a.len(), |i, j| match (i == k, j == k) {
            (true, true) => 1.0 / a[k][k],
            (true, false) => a[k][j] / a[k][k],
            (false, true) => -a[i][k] / a[k][k],
            (false, false) => a[i][j] - a[i][k] * a[k][j] / a[k][k],
        });
    }
    (a, determinant)
}

/// A distribution that is Gaussian in position and velocity, at t = 1 with τ = 1 in the gas u = Ax.
/// It starts with the deviations 0.15 in position and 0.2 in velocity.
pub struct Cloud {
    precision: Matrix,
    peak: f64,
    /// Σ, which is the same everywhere.
    pub covariance: Matrix,
}

impl Cloud {
    pub fn new(gradient: &[&[f64]]) -> Self {
        let d = gradient.len();
        let generator = matrix(2 * d, |i, j| match (i < d, j < d) {
            (true, _) => f64::from(j == i + d),
            (false, true) => gradient[i - d][j],
            (false, false) => -f64::from(i == j),
        });
        // The exponential's series, by Horner's rule.
        let flow = (1..40).rev().fold(matrix(2 * d, |_, _| 0.0), |rest, k| {
            let next = product(&generator, &rest);
            matrix(2 * d, |i, j| f64::from(i == j) + next[i][j] / f64::from(k))
        });
        let variance = |k: usize| if k < d { 0.15 * 0.15 } else { 0.2 * 0.2 };
        let block = |row: usize, column: usize| {
            matrix(d, |i, j| (0..2 * d).map(|k| flow[row + i][k] * variance(k) * flow[column + j][k]).sum())
        };
        let (precision, determinant) = invert(block(0, 0));
        let (whole, explained) = (block(d, d), product(&product(&block(d, 0), &precision), &block(0, d)));
        Self {
            precision,
            peak: (std::f64::consts::TAU.powi(d as i32) * determinant).sqrt().recip(),
            covariance: matrix(d, |i, j| whole[i][j] - explained[i][j]),
        }
    }

    fn density(&self, x: &[f64]) -> f64 {
        let row =
            |(row, x_i): (&Vec<f64>, &f64)| x_i * row.iter().zip(x).map(|(a, x_j)| a * x_j).sum::<f64>();
        self.peak * (-0.5 * self.precision.iter().zip(x).map(row).sum::<f64>()).exp()
    }

    /// Σ|n − n_exact| / Σ n_exact for cell averages on [−1.5, 1.5] with `cells` cells an axis.
    pub fn error(&self, n: &[f64], cells: usize) -> f64 {
        let d = self.precision.len();
        let average = |cell: usize| {
            let at_point = |point: usize| {
                let place = |axis: usize| {
                    let offset = if point >> axis & 1 == 0 { -1.0 } else { 1.0 } / 12f64.sqrt();
                    ((cell / cells.pow(axis as u32) % cells) as f64 + 0.5 + offset) * 3.0 / cells as f64 - 1.5
                };
                self.density(&(0..d).map(place).collect::<Vec<_>>())
            };
            (0..1 << d).map(at_point).sum::<f64>() / f64::from(1 << d)
        };
        let exact: Vec<f64> = (0..n.len()).map(average).collect();
        n.iter().zip(&exact).map(|(n, exact)| (n - exact).abs()).sum::<f64>() / exact.iter().sum::<f64>()
    }
}
