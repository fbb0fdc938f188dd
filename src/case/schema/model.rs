//! A population's `model`.

use serde::{Deserialize, Serialize};

use super::values::{Count, Expression, first_seed};
use crate::physics::{ClosureKind, with_closure_table};

/// Declares `Model`, which has a variant for each row of the table of closures.
macro_rules! model {
    ($($module:ident::$closure:ident, $second:ident $components:tt, $short:literal, $words:literal;)*) => {
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub enum Model {
            $($closure,)*
            Hybrid {
                #[serde(default = "diatomic")]
                gamma: f64,
                #[serde(default)]
                stiffness: f64,
                #[serde(default)]
                threshold: f64,
                #[serde(skip_serializing_if = "Option::is_none")]
                target_energy: Option<Expression>,
            },
            Lagrangian {
                count: Count,
                #[serde(default = "first_seed")]
                seed: u64,
            },
            Kinetic {
                #[serde(default = "usual_velocity_cells")]
                velocity_cells: Count,
                #[serde(default = "usual_velocity_max")]
                velocity_max: f64,
            },
        }

        impl Model {
            /// The closure, if the model is one of the table's.
            pub fn closure(&self) -> Option<ClosureKind> {
                match self {
                    $(Self::$closure => Some(ClosureKind::$closure),)*
                    _ => None,
                }
            }

            /// The word for this model in the name of a population that a parameter sweep makes.
            pub fn short_name(&self) -> &'static str {
                match self {
                    $(Self::$closure => $short,)*
                    Self::Hybrid { .. } => "hybrid",
                    Self::Lagrangian { .. } => "tracked",
                    Self::Kinetic { .. } => "kinetic",
                }
            }
        }
    };
}
with_closure_table!(model);

fn diatomic() -> f64 {
    1.4
}

fn usual_velocity_cells() -> Count {
    Count(32)
}

fn usual_velocity_max() -> f64 {
    6.0
}
