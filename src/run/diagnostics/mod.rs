//! The outputs of a run: one file for each, and the one list of them.

mod array_series;
mod carrier_statistics;
mod comparison;
mod correlation;
mod deposits;
mod fields;
mod particles;
mod slices;
mod spun_up;
mod statistics;
mod survey;

use super::diagnostic::Diagnostic;

/// Every diagnostic, before it has recorded anything. They record and save in this order, so a new one goes last.
pub fn all() -> Vec<Box<dyn Diagnostic>> {
    vec![
        Box::new(carrier_statistics::CarrierStatistics),
        Box::new(statistics::PopulationStatistics),
        Box::new(correlation::TracerCorrelation::default()),
        Box::new(spun_up::SpunUpFlow),
        Box::new(slices::SlicePictures::default()),
        Box::new(fields::FieldFiles),
        Box::new(particles::ParticleFiles),
        Box::new(survey::ReportSurvey),
        Box::new(deposits::DepositFiles),
        Box::new(comparison::FairComparison::default()),
    ]
}
