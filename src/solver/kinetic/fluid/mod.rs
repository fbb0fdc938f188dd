//! An incompressible fluid in a walled 2D box, which particles push back on. `docs/kinetic.md` has the scheme.
//!
//! It is a thousandth of the size of the particles' distribution, so it is always solved on the host, in f64.

mod conjugate_gradients;
mod cosine;
mod stencil;

use std::time::Instant;

use crate::carrier::{FluidField, FluidSpec};
use crate::checkpoint::Checkpoint;
use crate::error::Result;
use crate::grid::{Grid, Precision};
use crate::physics::kinetic::Bdf;
use cosine::InverseLaplacian;
use stencil::{EVEN, FluidStencil, ODD, product};

/// Arrays of the grid's size that a step holds at most.
const ARRAYS: usize = 28;

/// One array for each axis.
type Components = [Vec<f64>; 2];

/// The velocity at one time, and its convection ∇·(u⊗u).
#[derive(Clone)]
struct FluidLevel {
    velocity: Components,
    convection: Components,
}

pub struct Fluid {
    spec: FluidSpec,
    stencil: FluidStencil,
    inverse_laplacian: InverseLaplacian,
    /// The relative residual at which an iteration stops.
    tolerance: f64,
    current: FluidLevel,
    previous: FluidLevel,
    pressure: Vec<f64>,
    /// The wall-clock time spent stepping.
    pub seconds: f64,
}

impl Fluid {
    pub fn bytes(grid: &Grid) -> f64 {
        grid.count() as f64 * (ARRAYS * size_of::<f64>()) as f64
    }

    /// A fluid at rest. `precision` is that of the particles, whose rounding it need not go far below.
    pub fn new(spec: FluidSpec, grid: &Grid, precision: Precision) -> Self {
        let (stencil, zeros) = (FluidStencil::new(grid), vec![0.0; grid.count()]);
        let rest = [zeros.clone(), zeros.clone()];
        let current = FluidLevel { velocity: rest.clone(), convection: rest };
        Self {
            spec,
            stencil,
            inverse_laplacian: InverseLaplacian::new(&stencil),
            tolerance: if precision == Precision::F32 { 1e-7 } else { 1e-13 },
            previous: current.clone(),
            current,
            pressure: zeros,
            seconds: 0.0,
        }
    }

    pub fn velocity(&self) -> &Components {
        &self.current.velocity
    }

    pub fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        for (name, FluidLevel { velocity, convection }) in
            [("current", &mut self.current), ("previous", &mut self.previous)]
        {
            let mut checkpoint = checkpoint.part(name);
            let mut arrays = ["u", "v", "convection_x", "convection_y"]
                .into_iter()
                .zip(velocity.iter_mut().chain(convection));
            arrays.try_for_each(|(name, values)| checkpoint.slice(name, values))?;
        }
        checkpoint.slice("pressure", &mut self.pressure)?;
        checkpoint.value("seconds", &mut self.seconds)
    }

    /// One step, with implicit drag on particles of relaxation time `tau` that transport alone has left with
    /// `density` and `momentum`.
    pub fn advance(&mut self, bdf: Bdf, tau: f64, density: &[f64], momentum: &Components) -> Result<()> {
        let start = Instant::now();
        let coupling = self.spec.loading * bdf.span / (tau + bdf.span);
        // The mixture's density, as far as the particles follow within the step. BDF2 can undershoot n = 0.
        let inertia: Vec<f64> = density.iter().map(|n| (1.0 + coupling * n).max(0.5)).collect();
        let predict = |axis: usize| self.predict(axis, bdf, &inertia, coupling, &momentum[axis]);
        let (u, v) = rayon::join(|| predict(0), || predict(1));
        let mut velocity = [u?, v?];
        let impulse = self.project(&mut velocity, &inertia)?;
        self.pressure.iter_mut().zip(impulse).for_each(|(pressure, impulse)| *pressure += impulse / bdf.span);
        let convection = [0, 1].map(|axis| self.stencil.convection(&velocity, axis));
        self.previous = std::mem::replace(&mut self.current, FluidLevel { velocity, convection });
        self.seconds += start.elapsed().as_secs_f64();
        Ok(())
    }

    /// Solves (ρ − τνΔ) u* = ū − τ(Ĉ + G p) + βJ for one component.
    fn predict(
        &self,
        axis: usize,
        bdf: Bdf,
        inertia: &[f64],
        coupling: f64,
        momentum: &[f64],
    ) -> Result<Vec<f64>> {
        let Self { stencil, current, previous, .. } = self;
        let diffusion = bdf.span * self.spec.viscosity;
        let velocity = |cell: usize, reach: f64| {
            Bdf::extend(current.velocity[axis][cell], previous.velocity[axis][cell], reach)
        };
        let mut source = stencil.derivative(&self.pressure, axis, EVEN);
        for (cell, source) in source.iter_mut().enumerate() {
            let convection =
                Bdf::extend(current.convection[axis][cell], previous.convection[axis][cell], bdf.ahead);
            *source =
                velocity(cell, bdf.carried) - bdf.span * (convection + *source) + coupling * momentum[cell];
        }
        if axis == 0 {
            let pull = 2.0 * diffusion * self.spec.lid / stencil.spacing[1].powi(2);
            source[stencil.top_row()].iter_mut().for_each(|source| *source += pull);
        }
        let centre = 2.0 * diffusion * stencil.spacing.iter().map(|spacing| spacing.powi(-2)).sum::<f64>();
        let jacobi: Vec<f64> = inertia.iter().map(|inertia| (inertia + centre).recip()).collect();
        conjugate_gradients::solve(
            &|u| stencil.helmholtz(u, inertia, diffusion),
            &mut |residual| product(residual, &jacobi),
            &source,
            (0..source.len()).map(|cell| velocity(cell, bdf.ahead)).collect(),
            self.tolerance,
        )
        .map_err(|error| error.at("the fluid's viscous step"))
    }

    /// Takes ρ⁻¹Gq from `velocity`, so that it has no divergence, and returns q. With ρ = 1 here, as the paper has
    /// it, light particles would give the mixture a pressure force that is ρ times too large.
    fn project(&mut self, velocity: &mut Components, inertia: &[f64]) -> Result<Vec<f64>> {
        let stencil = &self.stencil;
        let inverse_laplacian = &mut self.inverse_laplacian;
        let lightness: Vec<f64> = inertia.iter().map(|inertia| -inertia.recip()).collect();
        let correction =
            |q: &[f64]| [0, 1].map(|axis| product(&stencil.derivative(q, axis, EVEN), &lightness));
        let mut source = stencil.divergence(velocity);
        // Its mean is rounding, which no q could remove.
        let mean = source.iter().sum::<f64>() / source.len() as f64;
        source.iter_mut().for_each(|source| *source = mean - *source);
        let impulse = conjugate_gradients::solve(
            &|q| stencil.divergence(&correction(q)),
            &mut |residual| inverse_laplacian.apply(residual),
            &source,
            vec![0.0; source.len()],
            self.tolerance,
        )
        .map_err(|error| error.at("the fluid's pressure"))?;
        for (component, change) in velocity.iter_mut().zip(correction(&impulse)) {
            component.iter_mut().zip(change).for_each(|(u, change)| *u += change);
        }
        Ok(impulse)
    }

    /// The values of `field` at the cell centres, with x varying fastest.
    pub fn field(&self, field: FluidField) -> Vec<f64> {
        let [u, v] = self.velocity();
        match field {
            FluidField::Velocity(axis) => self.velocity()[axis].clone(),
            FluidField::Pressure => self.stencil.face_mean(&self.stencil.face_mean(&self.pressure, 0), 1),
            FluidField::Vorticity => {
                let mut shear = self.stencil.derivative(u, 1, ODD);
                let lid = self.spec.lid / self.stencil.spacing[1];
                shear[self.stencil.top_row()].iter_mut().for_each(|shear| *shear += lid);
                self.stencil
                    .derivative(v, 0, ODD)
                    .iter()
                    .zip(shear)
                    .map(|(turn, shear)| turn - shear)
                    .collect()
            }
        }
    }

    /// Named values, in the order of their columns.
    pub fn statistics(&self) -> [(&'static str, f64); 4] {
        let mean_square =
            |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64;
        let energy = 0.5 * self.velocity().iter().map(|u| mean_square(u)).sum::<f64>();
        let divergence =
            self.stencil.divergence(self.velocity()).iter().fold(0.0, |most, cell| cell.abs().max(most));
        [
            ("energy", energy),
            ("u_rms", energy.sqrt()),
            ("dissipation", self.spec.viscosity * mean_square(&self.field(FluidField::Vorticity))),
            ("divergence", divergence),
        ]
    }
}
