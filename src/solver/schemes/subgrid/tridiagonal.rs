//! The implicit acoustic step's system, for a bundle of lines with one in each vector lane.
//!
//! The paper's pentadiagonal system in w± reduces exactly to a tridiagonal one in the faces' velocities. It is
//! solved as cyclic: a bounded line has no coupling from its last face to its first. All terms of the
//! elimination are positive, so it stays accurate in f32 however stiff the step is.

use super::physics::FaceEquation;
use crate::device::cpu::Lanes;

/// One system, and the room to solve it.
pub struct Tridiagonal<V> {
    pub rows: Vec<FaceEquation<V>>,
    /// The solution, once `solve` has run.
    pub velocity: Vec<V>,
    /// For each face, 1/pivot, and how little it would follow the first face.
    work: Vec<(V, V)>,
}

impl<V: Lanes> Tridiagonal<V> {
    pub fn new(zero: V, longest: usize) -> Self {
        let face_equation = FaceEquation { coupling: zero, excess: zero, load: zero };
        Self {
            rows: vec![face_equation; longest],
            velocity: vec![zero; longest],
            work: vec![(zero, zero); longest],
        }
    }

    /// Solves the first `faces` rows, of which there are two or more. The others are first solved for a first face
    /// at rest, and for how they respond to it.
    #[inline(always)]
    pub fn solve(&mut self, faces: usize) {
        let (rows, velocity, work) =
            (&self.rows[..faces], &mut self.velocity[..faces], &mut self.work[..faces]);
        let zero = rows[0].load.constant(0.0);
        let (mut held, mut load, mut excess) = (rows[0].coupling, zero, zero);
        for i in 1..faces {
            let per_pivot = (rows[i].excess + held + rows[i].coupling).recip();
            (velocity[i], work[i]) = (rows[i].load + load, (per_pivot, rows[i].excess + excess));
            let passed = rows[i].coupling * per_pivot;
            (held, load, excess) =
                ((rows[i].excess + held) * passed, velocity[i] * passed, work[i].1 * passed);
        }
        let (mut above, mut lag) = (zero, zero);
        for i in (1..faces).rev() {
            let (per_pivot, passed) = (work[i].0, rows[i].coupling * work[i].0);
            (above, lag) =
                (above.mul_add(passed, velocity[i] * per_pivot), lag.mul_add(passed, work[i].1 * per_pivot));
            (velocity[i], work[i].1) = (above, lag);
        }
        let (first, last) = (rows[0], rows[faces - 1].coupling);
        let start = (first.load + first.coupling * velocity[1] + last * velocity[faces - 1])
            / (first.excess + first.coupling * work[1].1 + last * work[faces - 1].1);
        velocity[0] = start;
        for i in 1..faces {
            velocity[i] = velocity[i] + start.less_product(start, work[i].1);
        }
    }
}
