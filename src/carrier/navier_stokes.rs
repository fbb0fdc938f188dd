//! The settings and the output fields of a fluid that its population solves for, in `solver::kinetic`.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FluidSpec {
    pub viscosity: f64,
    /// κ: the particles' mass over the fluid's, where n = 1.
    pub loading: f64,
    /// The speed along x of the wall at the greatest y.
    pub lid: f64,
}

/// What output offers of the fluid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FluidField {
    Velocity(usize),
    Pressure,
    Vorticity,
}

impl FluidField {
    pub const ALL: [Self; 4] = [Self::Velocity(0), Self::Velocity(1), Self::Pressure, Self::Vorticity];

    pub fn name(self) -> &'static str {
        match self {
            Self::Velocity(0) => "u",
            Self::Velocity(_) => "v",
            Self::Pressure => "pressure",
            Self::Vorticity => "vorticity",
        }
    }
}
