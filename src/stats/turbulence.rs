//! The scales of isotropic turbulence, from its spectrum (Pope 2000, chapter 6).

use std::f64::consts::PI;

use crate::carrier::{Shell, TurbulenceSpec};

/// Named values, in the order of their columns.
pub struct TurbulenceScales(pub [(&'static str, f64); 10]);

impl TurbulenceScales {
    pub fn of(shells: &[Shell], spec: &TurbulenceSpec) -> Self {
        let sum = |part: fn(&Shell) -> f64| shells.iter().map(part).sum::<f64>();
        let energy = sum(|shell| shell.energy);
        let enstrophy = sum(|shell| shell.enstrophy);
        let rms = (2.0 / 3.0 * energy).sqrt();
        let kolmogorov_time = (2.0 * enstrophy).sqrt().recip();
        let kolmogorov_length = (spec.viscosity * kolmogorov_time).sqrt();
        let taylor_length = 15f64.sqrt() * rms * kolmogorov_time;
        let integral_length = 0.75 * PI * sum(|shell| shell.energy_length) / energy;
        Self([
            ("energy", energy),
            ("dissipation", 2.0 * spec.viscosity * enstrophy),
            ("u_rms", rms),
            ("kolmogorov_time", kolmogorov_time),
            ("kolmogorov_length", kolmogorov_length),
            ("taylor_length", taylor_length),
            ("taylor_reynolds", rms * taylor_length / spec.viscosity),
            ("integral_length", integral_length),
            ("eddy_time", integral_length / rms),
            ("kmax_eta", spec.largest_wavenumber() * kolmogorov_length),
        ])
    }
}
