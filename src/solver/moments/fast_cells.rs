//! Checks on the fastest cells: whether those that outrun the step matter, and whether those that set it are empty.

use serde::{Deserialize, Serialize};

use super::grid::MomentGrid;
use crate::error::Result;
use crate::text::number;

/// The shares of the mass and of the energy that the cells which outrun the step may hold.
const MOST_HELD_BACK: [f64; 2] = [1e-2, 1e-1];
/// Cells with no more than this share of the mass are nearly empty.
const NEARLY_EMPTY: f64 = 1e-6;
/// The factor by which such cells must shorten the step to be worth a warning, and the steps for which they must.
pub const SHORTENING: f64 = 10.0;
const LASTING: u64 = 256;

/// A check costs a pass over the cells, so it is made only now and then.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct FastCells {
    outrun_steps: u64,
    shortened_steps: u64,
    has_warned: [bool; 2],
    pub warnings: Vec<String>,
}

impl FastCells {
    /// Notes a step that some wave has outrun. It could follow the speeds `followed`.
    pub fn note_outrun(&mut self, cells: &mut MomentGrid, followed: [f64; 3], time: f64) -> Result<()> {
        self.outrun_steps += 1;
        let is_due = self.outrun_steps.is_power_of_two() || self.outrun_steps.is_multiple_of(LASTING);
        if self.has_warned[0] || !is_due {
            return Ok(());
        }
        let [mass, energy] = shares(cells, followed)?;
        if mass > MOST_HELD_BACK[0] || energy > MOST_HELD_BACK[1] {
            self.has_warned[0] = true;
            self.warnings.push(format!(
                "at t = {}, cells with {} % of the mass and {} % of the energy have waves far faster than any particle \
                 can be. The step does not follow those waves, so the cells' fluxes are held back. Lower `cfl` to see \
                 whether that matters, or compare with tracked particles",
                number(time, 4),
                number(100.0 * mass, 2),
                number(100.0 * energy, 2)
            ));
        }
        Ok(())
    }

    /// Notes a step that would be [`SHORTENING`] times longer without the waves that are faster than `harmless`.
    pub fn note_shortened(&mut self, cells: &mut MomentGrid, harmless: [f64; 3], time: f64) -> Result<()> {
        self.shortened_steps += 1;
        if self.has_warned[1] || !self.shortened_steps.is_multiple_of(LASTING) {
            return Ok(());
        }
        let [mass, _] = shares(cells, harmless)?;
        if mass < NEARLY_EMPTY {
            self.has_warned[1] = true;
            self.warnings.push(format!(
                "at t = {}, the step is set by nearly empty cells. They hold under {NEARLY_EMPTY:e} of the mass, and \
                 make it over {SHORTENING} times shorter, which costs time and smears the rest. Give such cells n = 0 \
                 or a lower speed in `initial` and `inflow`, or let them leave by an `Open` side",
                number(time, 4)
            ));
        }
        Ok(())
    }
}

/// The shares of the mass and of the energy in cells that have a wave `faster_than` that. In an empty domain they
/// are NaN, which raises no warning.
fn shares(cells: &mut MomentGrid, faster_than: [f64; 3]) -> Result<[f64; 2]> {
    let (fast, all) = (cells.sum_cells(Some(faster_than))?, cells.sum_cells(None)?);
    Ok([fast.n / all.n, fast.energy / all.energy])
}
