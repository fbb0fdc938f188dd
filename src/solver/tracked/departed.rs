//! The mass that has left. A particle stays where it crossed a side, so the particles themselves are the record.

use super::population::TrackedParticles;
use crate::error::Result;
use crate::grid::Side;
use crate::solver::CrossedMass;

impl TrackedParticles {
    pub(super) fn departed_by_side(&mut self) -> Result<CrossedMass> {
        let mut crossed = CrossedMass::default();
        if self.lattice.has_exits() {
            let counts = self.ranks.all(&self.kernels.count_departed([1; 3], 0..6)?)?;
            crossed.left.copy_from_slice(&summed(&counts, 6, self.particle_mass));
        }
        Ok(crossed)
    }

    /// The mass on each unit of area of `side`, for the leader.
    pub(super) fn departed_by_cell(&mut self, side: Side) -> Result<Vec<f64>> {
        let mut boxes = self.grid.cells;
        boxes[side.axis] = 1;
        let faces = boxes.iter().product();
        let counts = match self.lattice.has_exits() {
            true => self.kernels.count_departed(boxes, side.index()..side.index() + 1)?,
            false => vec![0; faces],
        };
        let area = self.grid.volume() / self.grid.size[side.axis] / faces as f64;
        Ok(summed(&self.ranks.to_leader(counts)?, faces, self.particle_mass / area))
    }
}

/// `unit` times the sum of the ranks' `counts`, of which each rank has `length`.
fn summed(counts: &[u32], length: usize, unit: f64) -> Vec<f64> {
    (0..length).map(|i| unit * f64::from(counts.iter().skip(i).step_by(length).sum::<u32>())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Backend, Case, Options, Simulation};

    #[test]
    fn what_has_left_is_counted_by_its_side_and_by_its_cell() {
        // With n = 3 and the velocity (−1, 0, 1), the top gets 3·min(0.5, 2 − x) by t = 0.5, and low x the like.
        let case = r#"(domain: (cells: [4, 2, 3], size: [2, 5, 1], boundary: [Open, Periodic, Ends(Wall, Sticky)]),
            time: (end: 0.5),
            particles: {"p": (model: Lagrangian(count: 100_001), initial: Formula(n: "3", u: "-1", w: "1"))})"#;
        for backend in [Backend::Cpu, Backend::Gpu] {
            let options = Options { backend, ..Options::default() };
            let mut simulation = Simulation::new(&Case::parse(case, &[]).unwrap(), &options).unwrap();
            simulation.advance_to(0.5).unwrap();
            let mass = simulation.statistics("p").unwrap().mass;
            let crossed = simulation.population(0).crossed_mass().unwrap();
            assert!((mass + crossed.mass_out() - 30.0).abs() < 1e-12 && crossed.mass_in() == 0.0);
            assert!((crossed.left[0] - 5.625).abs() < 0.15 && crossed.left[1..5] == [0.0; 4], "{crossed:?}");
            let stuck = simulation.population(0).stuck_mass(Side { axis: 2, end: 1 }).unwrap();
            assert!((stuck.iter().sum::<f64>() * 1.25 - crossed.left[5]).abs() < 1e-12);
            assert_eq!(stuck.len(), 8);
            for (found, exact) in stuck.iter().zip([1.5, 1.5, 1.5, 0.75].repeat(2)) {
                assert!((found - exact).abs() < 0.06, "{stuck:?}");
            }
        }
    }
}
