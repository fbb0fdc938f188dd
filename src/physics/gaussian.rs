//! A cell's velocity distribution as the host sees it, whatever the model, and the fields that describe it.

use serde::{Deserialize, Serialize};

use super::covariance;

/// A quantity with one value a cell. It has one name in formulas, files and slices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Field {
    Density,
    Velocity(usize),
    /// Σ_ij with i ≤ j.
    Covariance(usize, usize),
    /// Half the covariance's trace.
    InternalEnergy,
}

const NAMES: [(&str, Field); 11] = [
    ("n", Field::Density),
    ("u", Field::Velocity(0)),
    ("v", Field::Velocity(1)),
    ("w", Field::Velocity(2)),
    ("sxx", Field::Covariance(0, 0)),
    ("syy", Field::Covariance(1, 1)),
    ("szz", Field::Covariance(2, 2)),
    ("sxy", Field::Covariance(0, 1)),
    ("sxz", Field::Covariance(0, 2)),
    ("syz", Field::Covariance(1, 2)),
    ("e", Field::InternalEnergy),
];

impl Field {
    /// The fields that exist in `dims` dimensions, in the order of a state's components.
    pub fn all(dims: usize) -> impl Iterator<Item = Self> {
        let entry = move |index| {
            let (i, j) = covariance::entry_axes(dims, index);
            Self::Covariance(i, j)
        };
        std::iter::once(Self::Density)
            .chain((0..dims).map(Self::Velocity))
            .chain((0..covariance::entries(dims)).map(entry))
            .chain([Self::InternalEnergy])
    }

    pub fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    pub fn name(self) -> &'static str {
        NAMES.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }

    /// Whether it can be negative.
    pub fn is_signed(self) -> bool {
        matches!(self, Self::Velocity(_) | Self::Covariance(0, 1 | 2) | Self::Covariance(1, 2))
    }

    /// The field that this one becomes when the x axis and `axis` change places.
    pub fn swap_x_with(self, axis: usize) -> Self {
        let swap = |i: usize| {
            if i == 0 {
                axis
            } else if i == axis {
                0
            } else {
                i
            }
        };
        match self {
            Self::Velocity(i) => Self::Velocity(swap(i)),
            Self::Covariance(i, j) => Self::Covariance(swap(i).min(swap(j)), swap(i).max(swap(j))),
            scalar => scalar,
        }
    }
}

/// The powers of two by which a population's state is scaled to order one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Units {
    pub density: f64,
    pub velocity: f64,
}

/// Density, mean velocity and velocity covariance. Entries past the domain's axes are zero.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Gaussian {
    pub n: f64,
    pub u: [f64; 3],
    pub covariance: [[f64; 3]; 3],
}

/// The conserved moments (n, nu, nM) of any distribution.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Moments {
    pub n: f64,
    pub momentum: [f64; 3],
    pub second: [[f64; 3]; 3],
    /// The part of the second moments' trace that came from covariances.
    pub heat: f64,
}

impl Gaussian {
    #[inline]
    pub fn get(&self, field: Field) -> f64 {
        match field {
            Field::Density => self.n,
            Field::Velocity(i) => self.u[i],
            Field::Covariance(i, j) => self.covariance[i][j],
            Field::InternalEnergy => 0.5 * self.trace(),
        }
    }

    /// Sets `field`. The internal energy is divided equally among the `dims` axes.
    #[inline]
    pub fn set(&mut self, field: Field, value: f64, dims: usize) {
        match field {
            Field::Density => self.n = value,
            Field::Velocity(i) => self.u[i] = value,
            Field::Covariance(i, j) => (self.covariance[i][j], self.covariance[j][i]) = (value, value),
            Field::InternalEnergy => {
                (0..dims).for_each(|i| self.covariance[i][i] = 2.0 * value / dims as f64)
            }
        }
    }

    #[inline]
    fn trace(&self) -> f64 {
        (0..3).map(|i| self.covariance[i][i]).sum()
    }

    /// A state held in `units`, in the user's units.
    #[inline]
    pub fn times(&self, units: Units) -> Self {
        let Units { density, velocity } = units;
        Self {
            n: self.n * density,
            u: self.u.map(|u| u * velocity),
            covariance: self.covariance.map(|row| row.map(|entry| entry * velocity * velocity)),
        }
    }

    /// A state in the user's units, in `units`.
    #[inline]
    pub fn over(&self, units: Units) -> Self {
        self.times(Units { density: 1.0 / units.density, velocity: 1.0 / units.velocity })
    }

    /// Adds `weight` times the particles of `other`. Unlike a sum of moments, it keeps the covariance semidefinite.
    #[inline]
    pub fn mix_in(&mut self, other: &Self, weight: f64) {
        self.n += weight * other.n;
        let fraction = if self.n > 0.0 { weight * other.n / self.n } else { 0.0 };
        let slip: [f64; 3] = std::array::from_fn(|i| other.u[i] - self.u[i]);
        for i in 0..3 {
            self.u[i] += fraction * slip[i];
            for j in 0..3 {
                let own = self.covariance[i][j] + fraction * slip[i] * slip[j];
                self.covariance[i][j] = (1.0 - fraction) * own + fraction * other.covariance[i][j];
            }
        }
    }

    /// A bound on the wave speed along `axis`, for every closure.
    #[inline]
    pub fn speed(&self, axis: usize) -> f64 {
        self.u[axis].abs() + (3.0 * self.covariance[axis][axis].max(0.0)).sqrt()
    }

    /// L with LLᵀ = Σ + `slack`·tr Σ·I, or `None` if that is not semidefinite.
    pub fn cholesky(&self, slack: f64) -> Option<[[f64; 3]; 3]> {
        let mut root = [[0.0; 3]; 3];
        if self.covariance == root {
            return Some(root);
        }
        let shift = slack * self.trace();
        for j in 0..3 {
            for i in j..3 {
                let rest = self.covariance[i][j] - (0..j).map(|k| root[i][k] * root[j][k]).sum::<f64>();
                root[i][j] = if i == j { (rest + shift).sqrt() } else { rest / root[j][j] };
            }
        }
        root.as_flattened().iter().all(|entry| entry.is_finite()).then_some(root)
    }
}

impl Moments {
    /// The same mass and momentum, with all particles at the mean velocity.
    pub fn cooled(&self) -> Self {
        let velocity = self.momentum.map(|momentum| if self.n > 0.0 { momentum / self.n } else { 0.0 });
        Self { second: self.momentum.map(|momentum| velocity.map(|u| momentum * u)), heat: 0.0, ..*self }
    }

    /// Adds `weight` times the moments of `state`.
    #[inline]
    pub fn add(&mut self, state: &Gaussian, weight: f64) {
        let n = weight * state.n;
        self.n += n;
        self.heat += n * state.trace();
        for i in 0..3 {
            self.momentum[i] += n * state.u[i];
            for j in 0..3 {
                self.second[i][j] += n * (state.u[i] * state.u[j] + state.covariance[i][j]);
            }
        }
    }
}
