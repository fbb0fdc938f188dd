//! Inertial particles in turbulence: Eulerian moment methods and tracked particles, on a GPU or the CPU.
//!
//! Load a [`Case`], and then either [`run()`] it into a folder as the `motes` program does, or step a
//! [`Simulation`] and read its fields and statistics.
//!
//! ```
//! use motes::{Backend, Case, Options, Simulation};
//!
//! let case = Case::parse(
//!     r#"(
//!         domain: (cells: [32, 32], size: [1, 1]),
//!         carrier: Formula(u: "sin(2*pi*x) * cos(2*pi*y)", v: "-cos(2*pi*x) * sin(2*pi*y)"),
//!         particles: {"dust": (model: AnisotropicGaussian, drag: Tau(0.1))},
//!         time: (end: 1),
//!     )"#,
//!     &[],
//! )?;
//! let mut options = Options::default();
//! options.backend = Backend::Cpu;
//!
//! let mut simulation = Simulation::new(&case, &options)?;
//! simulation.advance_to(case.end())?;
//! assert!(simulation.statistics("dust")?.segregation > 1.5);
//! assert_eq!(simulation.field("dust", "n")?.shape, [32, 32]);
//! # Ok::<(), motes::Error>(())
//! ```

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod arrays;
mod carrier;
mod case;
mod checkpoint;
mod cli;
mod convergence;
mod device;
mod disk;
mod error;
mod formula;
mod grid;
mod output;
mod physics;
mod random;
mod report;
mod run;
mod simulation;
mod solver;
mod stats;
mod text;

/// The manual's program is compiled with the tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;

pub use case::Case;
#[doc(hidden)]
pub use cli::main as command_line;
pub use device::{Backend, Options};
pub use error::{Error, ErrorKind, Result};
pub use grid::Precision;
pub use run::{resume, run};
pub use simulation::{Array, Simulation};
pub use stats::Statistics;
