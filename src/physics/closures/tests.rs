//! Pointwise checks of every closure in the table, in every dimension, against sums over discrete velocities.

use super::*;
use crate::physics::{DENSITY, Drag, velocity};
use crate::random;

type Matrix = [[f64; 3]; 3];

const STATES: u64 = 200;

/// A check of one closure on one random state.
trait Check: Copy {
    fn run<C: Closure<N>, const D: usize, const N: usize>(
        self,
        kind: ClosureKind,
        draw: &mut dyn FnMut() -> f64,
    );
}

fn for_every_closure(check: impl Check) {
    struct Run<T>(T);
    impl<T: Check> WithClosure for Run<T> {
        type Output = ();
        fn call<C: Closure<N> + Listed, const D: usize, const N: usize>(self) {
            for seed in 0..STATES {
                let mut stream = random::stream(seed, 0);
                self.0.run::<C, D, N>(C::KIND, &mut || 2.0 * random::uniform(&mut stream) - 1.0);
            }
        }
    }
    for &kind in ClosureKind::ALL {
        (1..=3).for_each(|dims| kind.with(dims, Run(check)));
    }
}

/// Particles with one velocity.
#[derive(Clone, Copy)]
struct Beam {
    n: f64,
    u: [f64; 3],
}

/// Beams in pairs about a mean velocity. Like a Gaussian they have no third central moments, so their exact flux is
/// the closure's. They have a covariance of the kind that the closure holds.
fn beams(kind: ClosureKind, dims: usize, draw: &mut dyn FnMut() -> f64) -> Vec<Beam> {
    let n = 1.1 + draw();
    let width = 1.1 + draw();
    let mut vector = || std::array::from_fn(|i| if i < dims { draw() } else { 0.0 });
    let mean: [f64; 3] = vector();
    let offsets = (0..dims).map(|axis| match kind.row().second_moments {
        SecondMoments::Absent => [0.0; 3],
        SecondMoments::Trace => std::array::from_fn(|i| if i == axis { width } else { 0.0 }),
        SecondMoments::Tensor => vector(),
    });
    let pair = |offset: [f64; 3]| {
        [-1.0, 1.0].map(|sign| Beam { n, u: std::array::from_fn(|i| mean[i] + sign * offset[i]) })
    };
    offsets.flat_map(pair).collect()
}

/// The sum over the beams of `weight` times each quantity that the state holds.
fn sum<const N: usize>(
    kind: ClosureKind,
    dims: usize,
    beams: &[Beam],
    weight: impl Fn(&Beam) -> f64,
) -> [f64; N] {
    let carried = |field: Field, u: [f64; 3]| match field {
        Field::Density => 1.0,
        Field::Velocity(i) => u[i],
        Field::Covariance(i, j) => u[i] * u[j],
        Field::InternalEnergy => u.iter().map(|u| u * u).sum(),
    };
    let fields = kind.state_fields(dims);
    assert_eq!(fields.len(), N);
    std::array::from_fn(|c| beams.iter().map(|beam| weight(beam) * beam.n * carried(fields[c], beam.u)).sum())
}

#[track_caller]
fn assert_close(kind: ClosureKind, found: &[f64], expected: &[f64]) {
    assert!(!found.is_empty() && found.len() == expected.len());
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11);
    assert!(is_close, "{kind:?}: {found:?} against {expected:?}");
}

#[test]
fn the_flux_is_that_of_the_particles() {
    #[derive(Clone, Copy)]
    struct Consistency;
    impl Check for Consistency {
        fn run<C: Closure<N>, const D: usize, const N: usize>(
            self,
            kind: ClosureKind,
            draw: &mut dyn FnMut() -> f64,
        ) {
            let beams = beams(kind, D, draw);
            let p = C::raw_primitives(&sum(kind, D, &beams, |_| 1.0));
            let face_speed = draw();
            let weight = draw();
            let expected: [f64; N] = sum(kind, D, &beams, |beam| weight * (beam.u[0] - face_speed));
            assert_close(kind, &C::flux(&p, face_speed, weight), &expected);
        }
    }
    for_every_closure(Consistency);
}

/// A product of turns in the planes of the domain's axes, and in 1D a mirror.
fn rotation(dims: usize, draw: &mut dyn FnMut() -> f64) -> Matrix {
    let mut matrix = [[if dims == 1 { -1.0 } else { 1.0 }, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for (i, j) in [(0, 1), (0, 2), (1, 2)].into_iter().filter(|axes| axes.1 < dims) {
        let (sin, cos) = (3.0 * draw()).sin_cos();
        for row in &mut matrix {
            (row[i], row[j]) = (cos * row[i] - sin * row[j], sin * row[i] + cos * row[j]);
        }
    }
    matrix
}

fn turn(matrix: &Matrix, u: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| (0..3).map(|j| row[j] * u[j]).sum())
}

/// The flux along a slanted normal is found in two ways: along x in turned axes, and as a sum of the fluxes along the
/// domain's axes, each of which a sweep finds by swapping that axis with x.
#[test]
fn the_flux_turns_with_the_axes() {
    #[derive(Clone, Copy)]
    struct Rotation;
    impl Check for Rotation {
        fn run<C: Closure<N>, const D: usize, const N: usize>(
            self,
            kind: ClosureKind,
            draw: &mut dyn FnMut() -> f64,
        ) {
            let beams = beams(kind, D, draw);
            let matrix = rotation(D, draw);
            let fields = kind.state_fields(D);
            let place = |field: Field| fields.iter().position(|other| *other == field).unwrap();
            let w: [f64; N] = sum(kind, D, &beams, |_| 1.0);
            let mut slanted = [0.0; N];
            for axis in 0..D {
                let swap =
                    |state: [f64; N]| std::array::from_fn(|c| state[place(fields[c].swap_x_with(axis))]);
                let flux: [f64; N] = swap(C::flux(&C::raw_primitives(&swap(w)), 0.0, matrix[0][axis]));
                (0..N).for_each(|c| slanted[c] += flux[c]);
            }
            let pairs = || (0..D).flat_map(|a| (0..D).map(move |b| (a, b)));
            let expected: [f64; N] = std::array::from_fn(|c| match fields[c] {
                Field::Velocity(i) => (0..D).map(|a| matrix[i][a] * slanted[velocity(a)]).sum(),
                Field::Covariance(i, j) => pairs()
                    .map(|(a, b)| {
                        matrix[i][a] * matrix[j][b] * slanted[place(Field::Covariance(a.min(b), a.max(b)))]
                    })
                    .sum(),
                Field::Density | Field::InternalEnergy => slanted[c],
            });
            let turned = Vec::from_iter(beams.iter().map(|beam| Beam { u: turn(&matrix, beam.u), ..*beam }));
            let p = C::raw_primitives(&sum(kind, D, &turned, |_| 1.0));
            assert_close(kind, &C::flux(&p, 0.0, 1.0), &expected);
        }
    }
    for_every_closure(Rotation);
}

#[test]
fn drag_moves_each_particle_as_its_own_equation_does() {
    #[derive(Clone, Copy)]
    struct ExactDrag;
    impl Check for ExactDrag {
        fn run<C: Closure<N>, const D: usize, const N: usize>(
            self,
            kind: ClosureKind,
            draw: &mut dyn FnMut() -> f64,
        ) {
            let mut beams = beams(kind, D, draw);
            let [gas, gravity] = [(); 2].map(|()| std::array::from_fn(|i| if i < D { draw() } else { 0.0 }));
            let drag = Drag { tau: 1.1 + draw(), gravity };
            let mut w = sum(kind, D, &beams, |_| 1.0);
            C::apply_drag(&mut w, &drag.drag_map(0.7, 1.0, 1.0), &gas);
            for beam in &mut beams {
                beam.u = std::array::from_fn(|i| {
                    let terminal = gas[i] + drag.tau * gravity[i];
                    terminal + (beam.u[i] - terminal) * (-0.7 / drag.tau).exp()
                });
            }
            assert_close(kind, &w, &sum::<N>(kind, D, &beams, |_| 1.0));
        }
    }
    for_every_closure(ExactDrag);
}

/// The least of the principal minors, none of which is negative if the matrix is semidefinite.
fn least_minor(s: Matrix) -> f64 {
    let cofactor = |j: usize| s[1][(j + 1) % 3] * s[2][(j + 2) % 3] - s[1][(j + 2) % 3] * s[2][(j + 1) % 3];
    let determinant = (0..3).map(|j| s[0][j] * cofactor(j)).sum();
    let pairs = [(0, 1), (0, 2), (1, 2)].map(|(i, j)| s[i][i] * s[j][j] - s[i][j] * s[j][i]);
    (0..3).map(|i| s[i][i]).chain(pairs).fold(determinant, f64::min)
}

#[test]
fn repair_leaves_a_sound_state_and_makes_any_other_realizable() {
    #[derive(Clone, Copy)]
    struct Repair;
    impl Check for Repair {
        fn run<C: Closure<N>, const D: usize, const N: usize>(
            self,
            kind: ClosureKind,
            draw: &mut dyn FnMut() -> f64,
        ) {
            let repair = |mut w: [f64; N]| {
                let mut p = C::raw_primitives(&w);
                let count = C::repair(&mut p, &mut w);
                assert_close(kind, &p, &C::raw_primitives(&w));
                (w, count)
            };
            let sound = sum(kind, D, &beams(kind, D, draw), |_| 1.0);
            assert_eq!(repair(sound), (sound, 0.0), "{kind:?}");

            let mut broken = sound;
            broken[velocity(D)..].iter_mut().for_each(|moment| *moment += sound[DENSITY] * draw());
            let deficit = -least_minor(C::unpack(broken, false).covariance);
            let (mended, count) = repair(broken);
            assert_eq!(mended[..velocity(D)], broken[..velocity(D)], "{kind:?}");
            assert!(least_minor(C::unpack(mended, false).covariance) > -1e-12, "{kind:?}: {mended:?}");
            assert!(deficit < 0.05 || count == 1.0, "{kind:?}: a large repair is not counted");
            // A variance at its floor is known only to rounding, and bounds a covariance through its square root.
            let (again, count) = repair(mended);
            assert!(
                count == 0.0 && (0..N).all(|c| (again[c] - mended[c]).abs() < 1e-6),
                "{kind:?}: {again:?}"
            );

            // No second moment at all is less than the mean flow's own, so this state is never realizable.
            broken[velocity(D)..].fill(-sound[DENSITY]);
            assert_eq!(repair(broken).1, f64::from(C::HAS_COVARIANCE), "{kind:?}");
            assert_eq!(repair([0.0; N]), ([0.0; N], 0.0), "{kind:?}");
        }
    }
    for_every_closure(Repair);
}
