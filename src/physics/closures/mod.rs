//! The table of closures. The case's `model` key, the choice of kernels and the fields of output all follow from it.

mod anisotropic;
mod isotropic;
mod monokinetic;
#[cfg(test)]
mod tests;

use super::{Closure, Field, Gaussian, Moments};

/// Hands the table to the macro `$reader`. A row gives:
///
/// - the module, whose WGSL twin has the same name in `shaders/physics/closures`;
/// - the type, whose name is also the closure's name in a case;
/// - the second moments that a state holds, and the number of all its components in 1D, 2D and 3D;
/// - the word in the names that a parameter sweep makes, and the words in messages.
macro_rules! with_closure_table {
    ($reader:ident) => {
        $reader! {
            monokinetic::Monokinetic, Absent [2, 3, 4], "mk", "monokinetic";
            isotropic::IsotropicGaussian, Trace [3, 4, 5], "ig", "isotropic Gaussian";
            anisotropic::AnisotropicGaussian, Tensor [3, 6, 10], "ag", "anisotropic Gaussian";
        }
    };
}
pub(crate) use with_closure_table;

/// Which second moments a closure's state holds.
#[derive(Clone, Copy, PartialEq)]
enum SecondMoments {
    Absent,
    Trace,
    Tensor,
}

/// The plain values of a row of the table.
struct TableRow {
    key: &'static str,
    description: &'static str,
    second_moments: SecondMoments,
    wgsl: &'static str,
}

/// A closure's type, with its row of the table.
pub trait Listed {
    const KIND: ClosureKind;
}

/// Code that is generic over the closure, which is known only at run time.
pub trait WithClosure {
    type Output;
    /// `D` is the number of dimensions, and `N` the number of moments.
    fn call<C: Closure<N> + Listed, const D: usize, const N: usize>(self) -> Self::Output;
}

macro_rules! closure_kinds {
    ($($module:ident::$name:ident, $second:ident [$n1:literal, $n2:literal, $n3:literal], $short:literal, $words:literal;)*) => {
        /// A closure, as a value.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum ClosureKind {
            $($name),*
        }

        $(impl<const D: usize> Listed for $module::$name<D> {
            const KIND: ClosureKind = ClosureKind::$name;
        })*

        impl ClosureKind {
            pub const ALL: &[Self] = &[$(Self::$name),*];

            fn row(self) -> TableRow {
                match self {
                    $(Self::$name => TableRow {
                        key: stringify!($name),
                        description: $words,
                        second_moments: SecondMoments::$second,
                        wgsl: include_str!(concat!("../../../shaders/physics/closures/", stringify!($module), ".wgsl")),
                    }),*
                }
            }

            /// Calls `code` with this closure's type in `dims` dimensions.
            #[inline]
            pub fn with<W: WithClosure>(self, dims: usize, code: W) -> W::Output {
                match (self, dims) {
                    $(
                        (Self::$name, 1) => code.call::<$module::$name<1>, 1, $n1>(),
                        (Self::$name, 2) => code.call::<$module::$name<2>, 2, $n2>(),
                        (Self::$name, 3) => code.call::<$module::$name<3>, 3, $n3>(),
                    )*
                    _ => unreachable!("a grid has 1 to 3 axes"),
                }
            }
        }
    };
}
with_closure_table!(closure_kinds);

impl ClosureKind {
    /// The closure's name in a case.
    pub fn key(self) -> &'static str {
        self.row().key
    }

    pub fn description(self) -> &'static str {
        self.row().description
    }

    pub fn wgsl(self) -> &'static str {
        self.row().wgsl
    }

    pub fn has_covariance(self) -> bool {
        self.row().second_moments != SecondMoments::Absent
    }

    /// Whether a state holds each entry of the covariance, and not only its trace.
    pub fn has_tensor(self) -> bool {
        self.row().second_moments == SecondMoments::Tensor
    }

    /// `contains`, in a form that constants can use.
    pub const fn is_among(self, closures: &[Self]) -> bool {
        match closures {
            [] => false,
            [first, rest @ ..] => *first as u8 == self as u8 || self.is_among(rest),
        }
    }

    /// The field that each component of a state stands for, in order.
    pub fn state_fields(self, dims: usize) -> Vec<Field> {
        let is_held = |field: &Field| match field {
            Field::Density | Field::Velocity(_) => true,
            Field::Covariance(..) => self.has_tensor(),
            Field::InternalEnergy => self.row().second_moments == SecondMoments::Trace,
        };
        Field::all(dims).filter(is_held).collect()
    }

    /// The fields that output offers.
    pub fn fields(self, dims: usize) -> Vec<Field> {
        if self.has_tensor() { Field::all(dims).collect() } else { self.state_fields(dims) }
    }

    /// The number of moments in a state.
    #[inline]
    pub fn components(self, dims: usize) -> usize {
        struct Count;
        impl WithClosure for Count {
            type Output = usize;
            fn call<C: Closure<N>, const D: usize, const N: usize>(self) -> usize {
                N
            }
        }
        self.with(dims, Count)
    }

    /// Writes `moments` to `w` as this closure stores them.
    pub fn pack(self, dims: usize, moments: &Moments, w: &mut [f64]) {
        struct Pack<'a>(&'a Moments, &'a mut [f64]);
        impl WithClosure for Pack<'_> {
            type Output = ();
            fn call<C: Closure<N>, const D: usize, const N: usize>(self) {
                self.1.copy_from_slice(&C::pack(self.0));
            }
        }
        self.with(dims, Pack(moments, w))
    }

    /// The distribution that the stored state `w` stands for. With `repairs`, its covariance is made semidefinite.
    pub fn unpack(self, dims: usize, w: &[f64], repairs: bool) -> Gaussian {
        struct Unpack<'a>(&'a [f64], bool);
        impl WithClosure for Unpack<'_> {
            type Output = Gaussian;
            fn call<C: Closure<N>, const D: usize, const N: usize>(self) -> Gaussian {
                C::unpack(*leading(self.0), self.1)
            }
        }
        self.with(dims, Unpack(w, repairs))
    }
}

#[inline(always)]
fn leading<const N: usize>(w: &[f64]) -> &[f64; N] {
    w.first_chunk().expect("a stored state starts with the closure's moments")
}
