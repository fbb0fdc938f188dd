//! The integration tests, in one binary so that wgpu is linked once. GPU tests fail without an adapter.

mod bad_input;
mod carriers;
mod command_line;
mod converge;
mod damage;
mod exact;
mod high_order;
mod inflow;
mod invariants;
mod kinetic;
mod kinetic_input;
mod mishaps;
mod output;
mod pairing;
mod ranks;
mod references;
mod relaxation;
mod resume;
mod schema;
mod structure;
mod subgrid;
mod support;
mod sweeps;
mod tracked;
mod turbulence;
mod twins;
