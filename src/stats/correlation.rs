//! How long tracers remember their velocity.

use crate::checkpoint::Checkpoint;
use crate::error::Result;
use crate::grid::Precision;
use crate::solver::tracked::TrackedParticles;

/// The most tracers that are followed.
const SAMPLE: usize = 1 << 17;

#[derive(Default)]
pub struct Correlation {
    /// The population, and the time that lags are counted from.
    origin: Option<(String, f64)>,
    /// Its velocities then, less their mean: one component of all tracers after another.
    first: Vec<f64>,
}

impl Correlation {
    /// The lag since the first call, and the correlation coefficient of the velocities then and now. That is NaN
    /// where all tracers move alike.
    pub fn measure(
        &mut self,
        name: &str,
        tracers: &mut TrackedParticles,
        count: usize,
        time: f64,
    ) -> Result<[f64; 2]> {
        let mut now = Vec::new();
        tracers.list(count.min(SAMPLE), Precision::F64, &mut |columns| {
            for velocity in &columns[columns.len() / 2..] {
                let mean = velocity.iter().sum::<f64>() / velocity.len() as f64;
                now.extend(velocity.iter().map(|u| u - mean));
            }
            Ok(())
        })?;
        let start = match &self.origin {
            Some((followed, start)) if followed == name => *start,
            _ => {
                *self = Self { origin: Some((name.into(), time)), first: now.clone() };
                time
            }
        };
        let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let size = product(&self.first, &self.first).sqrt() * product(&now, &now).sqrt();
        Ok([time - start, product(&self.first, &now) / size])
    }

    pub fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        checkpoint.value("origin", &mut self.origin)?;
        checkpoint.list("velocities", &mut self.first)
    }
}
