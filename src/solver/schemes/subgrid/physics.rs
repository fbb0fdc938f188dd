//! The subgrid model of Chalons, Massot and Vié (2015), and the three steps of their Lagrange–projection
//! scheme: acoustics with drag, transport, and relaxation of the covariance. Twin of `physics.wgsl`.
//!
//! With the subgrid stress S and St = τ/T, the pressure is n(Σ + λ) with λ = S/(St(1 + St)), and Σ relaxes to
//! S/(1 + St). A state carries its coefficients after its moments, so that sweeps gather, mirror and permute
//! them alike: the gas's velocity, S, St, and for a tensor the density's relative gradient times τ.

use crate::device::cpu::Lanes;
use crate::grid::Real;
use crate::physics::covariance::{entries, entry_axes, entry_index};
use crate::physics::{COLDEST, DENSITY, Limiter, VACUUM, counted, huge, mean_flow, speed_squared, velocity};

/// κ: the impedance over n·c. The implicit step's error grows with its square.
pub const IMPEDANCE_MARGIN: f64 = 1.05;
/// The most of a cell that a face may sweep in one step. At ½, two faces could crush it.
pub const FARTHEST: f64 = 0.49;
/// Stands in for zero as a divisor.
pub const TINY: f64 = 1e-30;

/// The numbers of one sweep, in scaled units.
#[derive(Clone, Copy)]
pub struct SweepInput {
    /// Δt/Δx.
    pub ratio: f64,
    /// Δx/τ.
    pub friction: f64,
    /// The impedance of every cell, or 0 for each its own.
    pub impedance: f64,
    pub is_implicit: bool,
    /// Whether drag acts at the faces, which is what preserves the limit.
    pub is_preserving: bool,
}

/// A cell as the acoustic step sees it.
#[derive(Clone, Copy)]
pub struct CellAcoustics<V> {
    lambda: V,
    /// The velocity that drag pulls towards.
    gas: V,
    /// a, and ν = aΔt/(nΔx).
    impedance: V,
    courant: V,
    /// a/(1 + 2ν) if the step is implicit, else a.
    softened: V,
    /// The speed of shear waves without λ, and their impedance.
    pub shear_speed: V,
    shear_impedance: V,
}

impl<V: Copy> CellAcoustics<V> {
    /// A placeholder, with `value` in every entry.
    pub fn splat(value: V) -> Self {
        Self {
            lambda: value,
            gas: value,
            impedance: value,
            courant: value,
            softened: value,
            shear_speed: value,
            shear_impedance: value,
        }
    }
}

/// A face's equation: excess·u* + Σ coupling·(u* − u* beyond) = load, over the two cells beside it.
#[derive(Clone, Copy)]
pub struct FaceEquation<V> {
    /// The coupling through the cell above the face.
    pub coupling: V,
    pub excess: V,
    pub load: V,
}

/// The model in `D` dimensions. Σ and S are tensors, or else isotropic: the state then holds tr Σ and S_xx.
pub struct Subgrid<const D: usize, const TENSOR: bool>;

impl<const D: usize, const TENSOR: bool> Subgrid<D, TENSOR> {
    const ENTRIES: usize = if TENSOR { entries(D) } else { 1 };
    /// Components that feel a stress on a face, and axes whose variances may differ.
    const STRESSED: usize = if TENSOR { D } else { 1 };
    /// The stored Σ_xx over the true one.
    const FOLD: f64 = if TENSOR { 1.0 } else { D as f64 };
    const SECOND: usize = 1 + D;
    /// Also the number of moments.
    pub const GAS: usize = Self::SECOND + Self::ENTRIES;
    const STRESS: usize = Self::GAS + D;
    const STOKES: usize = Self::STRESS + Self::ENTRIES;
    const GRADIENT: usize = Self::STOKES + 1;

    /// Entry `k` of u⊗u, or its trace.
    #[inline(always)]
    fn outer<V: Lanes, const N: usize>(p: &[V; N], k: usize) -> V {
        let (i, j) = entry_axes(D, k);
        if TENSOR { p[velocity(i)] * p[velocity(j)] } else { speed_squared(p, D) }
    }

    #[inline(always)]
    fn lambda<V: Lanes, const N: usize>(p: &[V; N], k: usize) -> V {
        p[Self::STRESS + k] / (p[Self::STOKES] * (p[Self::STOKES] + 1.0)).at_least(TINY)
    }

    /// Σ may be negative. Only Σ + λ must not be.
    #[inline(always)]
    pub fn primitives<V: Lanes, const N: usize>(w: &[V; N]) -> [V; N] {
        let (mut p, per_particle) = mean_flow(w, D);
        for k in 0..Self::ENTRIES {
            p[Self::SECOND + k] = w[Self::SECOND + k] * per_particle - Self::outer(&p, k);
        }
        p
    }

    /// The sound speed along `axis`. Where that is nearly zero, drag at the faces would tie the particles to the
    /// gas whatever their inertia, so it is raised to what the slip asks for.
    #[inline(always)]
    pub fn sound_speed<V: Lanes, const N: usize>(p: &[V; N], axis: usize, friction: f64) -> V {
        let k = if TENSOR { axis } else { 0 };
        let squared =
            (p[Self::SECOND + k] * (1.0 / Self::FOLD) + Self::lambda(p, k)) * (1.0 + 2.0 / Self::FOLD);
        let slip = (p[velocity(axis)] - p[Self::GAS + axis]).abs();
        squared.max(slip * slip.at_most(friction)).at_least(COLDEST).sqrt()
    }

    #[inline(always)]
    pub fn side<V: Lanes, const N: usize>(p: &[V; N], sweep: SweepInput) -> CellAcoustics<V> {
        let (n, lambda) = (p[DENSITY], Self::lambda(p, 0));
        let own = n * Self::sound_speed(p, 0, sweep.friction) * IMPEDANCE_MARGIN;
        let impedance = if sweep.impedance > 0.0 { n.constant(sweep.impedance) } else { own };
        let courant =
            n.if_below(n.constant(VACUUM), n.constant(0.0), impedance * sweep.ratio / n.at_least(VACUUM));
        // The force λ_xj ∂_j n of the other axes acts here, as a drift of the gas. Applied in their own sweeps it
        // would be forgotten within τ, and the diffusion would lose its cross terms.
        let (mut gas, mut variance) = (p[Self::GAS], p[Self::SECOND].abs());
        for j in 1..Self::STRESSED {
            gas = gas.less_product(Self::lambda(p, entry_index(D, 0, j)), p[Self::GRADIENT + j]);
            variance = variance + p[Self::SECOND + entry_index(D, 0, j)].abs();
        }
        // Shear is explicit. The part of λ that outlasts relaxation gets the least diffusion that is stable.
        let shear_speed = if TENSOR { variance.at_least(COLDEST).sqrt() } else { n.constant(0.0) };
        let lasting = sweep.ratio / (1.0 + 2.0 * sweep.ratio * sweep.friction);
        let softened = if sweep.is_implicit { impedance / (courant * 2.0 + 1.0) } else { impedance };
        CellAcoustics {
            lambda,
            gas,
            impedance,
            courant,
            softened,
            shear_speed,
            shear_impedance: n * (shear_speed + lambda * lasting),
        }
    }

    /// The equation of the face between two cells. Without coupling, as when explicit, u* = load/excess.
    #[inline(always)]
    pub fn face_equation<V: Lanes, const N: usize>(
        [left, right]: [&[V; N]; 2],
        [l, r]: [&CellAcoustics<V>; 2],
        sweep: SweepInput,
    ) -> FaceEquation<V> {
        let (n_l, n_r) = (left[DENSITY], right[DENSITY]);
        let drag = (n_l + n_r) * if sweep.is_preserving { 0.5 * sweep.friction } else { 0.0 };
        // λ stands outside the gradient, so that tracers stay uniform where S varies.
        let push = (n_l * left[Self::SECOND] - n_r * right[Self::SECOND]) * (1.0 / Self::FOLD)
            + (l.lambda + r.lambda) * (n_l - n_r) * 0.5;
        FaceEquation {
            coupling: r.courant * (r.impedance + r.softened),
            excess: (drag + l.softened + r.softened).at_least(TINY),
            load: push
                + l.softened * left[velocity(0)]
                + r.softened * right[velocity(0)]
                + drag * (l.gas + r.gas) * 0.5,
        }
    }

    /// Makes `face_equation` that of a wall, or else of an outflow, whose ghost copies the cell `inside` at the new time.
    #[inline(always)]
    pub fn end_equation<V: Lanes>(
        face_equation: FaceEquation<V>,
        inside: &CellAcoustics<V>,
        is_wall: bool,
    ) -> FaceEquation<V> {
        let scale = inside.courant + 1.0;
        match is_wall {
            true => FaceEquation {
                excess: scale.constant(huge(V::Real::PRECISION)),
                load: scale.constant(0.0),
                ..face_equation
            },
            false => FaceEquation {
                excess: face_equation.excess * scale,
                load: face_equation.load * scale,
                ..face_equation
            },
        }
    }

    /// The velocity of a face whose normal component is `normal`.
    #[inline(always)]
    pub fn face_velocity<V: Lanes, const N: usize>(
        [left, right]: [&[V; N]; 2],
        [l, r]: [&CellAcoustics<V>; 2],
        normal: V,
        sweep: SweepInput,
    ) -> [V; D] {
        let limit = FARTHEST / sweep.ratio.max(TINY);
        let mut face = [normal.at_most(limit).at_least(-limit); D];
        for i in 1..Self::STRESSED {
            let shear = Self::SECOND + entry_index(D, 0, i);
            let push = left[DENSITY] * left[shear] - right[DENSITY] * right[shear];
            face[i] = (push + l.shear_impedance * left[velocity(i)] + r.shear_impedance * right[velocity(i)])
                / (l.shear_impedance + r.shear_impedance).at_least(TINY);
        }
        face
    }

    /// The acoustic step (3.9, or 3.12 if implicit): the primitive state of a cell that moves with its `low` and `high` faces.
    #[inline(always)]
    pub fn lagrange<V: Lanes, const N: usize>(
        [behind, p, ahead]: [&[V; N]; 3],
        side: &CellAcoustics<V>,
        [low, high]: [&[V; D]; 2],
        sweep: SweepInput,
    ) -> [V; N] {
        let (n, stretch) = (p[DENSITY], high[0] - low[0]);
        let per_mass =
            n.if_below(n.constant(VACUUM), n.constant(0.0), n.constant(sweep.ratio) / n.at_least(VACUUM));
        let mut moved = *p;
        moved[DENSITY] = n / (stretch * sweep.ratio + 1.0);
        // The work is split in that of the cell's own stress, and that of what each face adds to it.
        let (mut strain, mut on_low, mut on_high) = ([n; D], [n; D], [n; D]);
        let mut stress = [n; D];
        for i in 0..Self::STRESSED {
            let (k, u) = (entry_index(D, 0, i), p[velocity(i)]);
            let impedance = if i == 0 { side.impedance } else { side.shear_impedance };
            let (courant, is_implicit) = (impedance * per_mass, i == 0 && sweep.is_implicit);
            let change = courant * (low[i] + high[i] - u * 2.0);
            moved[velocity(i)] = u + if is_implicit { change / (courant * 2.0 + 1.0) } else { change };
            let seen = if is_implicit { moved[velocity(i)] } else { u };
            stress[i] = (p[Self::SECOND + k] * (1.0 / Self::FOLD) + Self::lambda(p, k)) * sweep.ratio;
            if is_implicit {
                stress[i] = stress[i] - courant * courant * stretch;
            }
            (strain[i], on_low[i], on_high[i]) =
                (high[i] - low[i], courant * (seen - low[i]), courant * (seen - high[i]));
        }
        for k in 0..Self::ENTRIES {
            let mut second = p[Self::SECOND + k] + Self::outer(p, k) - Self::outer(&moved, k);
            let (i, j) = entry_axes(D, k);
            for (i, j) in [(i, j), (j, i)] {
                // The gas's own strain gives back most of what λ takes, as μ of the paper's (2.11) has it.
                let gas_strain = (ahead[Self::GAS + j] - behind[Self::GAS + j]) * (0.5 * sweep.ratio);
                second = second
                    + Self::lambda(p, entry_index(D, 0, i)) * gas_strain / (p[Self::STOKES] + 1.0)
                    - (stress[i] * strain[j] + on_high[i] * high[j] + on_low[i] * low[j]);
            }
            moved[Self::SECOND + k] = second;
        }
        if TENSOR {
            let mean = (behind[DENSITY] + n * 2.0 + ahead[DENSITY]).at_least(VACUUM);
            moved[Self::GRADIENT] = (ahead[DENSITY] - behind[DENSITY]) / mean * (2.0 / sweep.friction);
        }
        moved
    }

    /// The limited slopes of the moments of a primitive state.
    #[inline(always)]
    pub fn transport_slopes<V: Lanes, const N: usize>([behind, p, ahead]: [&[V; N]; 3]) -> [V; N] {
        let mut slope = *p;
        for c in 0..Self::GAS {
            slope[c] = Limiter::MonotonizedCentral.limit(p[c] - behind[c], ahead[c] - p[c]);
        }
        slope
    }

    /// The moments of `n` particles with the velocities of `p`. The coefficients are those of `p`.
    #[inline(always)]
    pub fn conserved<V: Lanes, const N: usize>(p: &[V; N], n: V) -> [V; N] {
        let mut w = *p;
        w[DENSITY] = n;
        for c in 1..Self::GAS {
            w[c] = n * if c < Self::SECOND { p[c] } else { p[c] + Self::outer(p, c - Self::SECOND) };
        }
        w
    }

    /// The transport step (3.15): what a face moving at `speed` sweeps out of the cell `p` that lies upwind of it.
    #[inline(always)]
    pub fn swept<V: Lanes, const N: usize>(p: &[V; N], slope: &[V; N], speed: V, ratio: f64) -> [V; N] {
        let (width, half) = (speed * ratio, speed.constant(0.5));
        let middle = speed.if_below(speed.constant(0.0), -half, half) - width * 0.5;
        let mut mean = *p;
        for c in 0..Self::GAS {
            mean[c] = slope[c].mul_add(middle, p[c]);
        }
        Self::conserved(&mean, mean[DENSITY] * width)
    }

    /// The relaxation step (3.19), over `fraction` times τ, with drag on the components that `drags` marks. Returns the
    /// primitive state, and 1 where Σ + λ had to be made semidefinite by more than rounding.
    #[inline(always)]
    pub fn relax<V: Lanes, const N: usize>(w: &mut [V; N], fraction: f64, drags: [bool; 3]) -> ([V; N], V) {
        let mut p = Self::primitives(w);
        let (kept, gained) = (1.0 / (1.0 + 2.0 * fraction), 2.0 * fraction / (1.0 + 2.0 * fraction));
        for i in 0..D {
            if drags[i] {
                p[velocity(i)] =
                    p[velocity(i)] + (p[Self::GAS + i] - p[velocity(i)]) * (fraction / (1.0 + fraction));
                w[velocity(i)] = w[DENSITY] * p[velocity(i)];
            }
        }
        let (mut repair, mut size) = (w[DENSITY].constant(0.0), speed_squared(&p, D));
        // The entries of Σ + λ, with a slack on the diagonal that lets a singular stress pass, though λ swamps Σ.
        let mut pressure = [size; 6];
        for k in 0..Self::ENTRIES {
            let (lambda, (i, j)) = (Self::lambda(&p, k) * Self::FOLD, entry_axes(D, k));
            let relaxed = p[Self::SECOND + k] * kept + lambda * p[Self::STOKES] * gained;
            let repaired;
            if i == j {
                repaired = relaxed.max(-lambda);
                (pressure[k], size) = ((repaired + lambda) * 1.001, size + repaired + lambda);
            } else {
                let (mut centre, mut bound) = (size.constant(0.0), (pressure[i] * pressure[j]).sqrt());
                if i == 1 {
                    // The Schur complement of the entry xx must be semidefinite too.
                    let [xx, yy, zz, xy, xz, _] = pressure;
                    let (by_y, by_z) = (xy / xx.at_least(TINY), xz / xx.at_least(TINY));
                    let (rest_y, rest_z) = (yy.less_product(by_y, xy), zz.less_product(by_z, xz));
                    (centre, bound) = (by_y * xz, (rest_y.at_least(0.0) * rest_z.at_least(0.0)).sqrt());
                }
                repaired = relaxed.clamp(centre - bound - lambda, centre + bound - lambda);
                pressure[k] = (relaxed + lambda).clamp(centre - bound, centre + bound);
            }
            (p[Self::SECOND + k], repair) = (repaired, repair + (repaired - relaxed).abs());
            w[Self::SECOND + k] = w[DENSITY] * (repaired + Self::outer(&p, k));
        }
        (p, counted(repair, size))
    }
}
