//! The values of a kernel's uniform, by name.

/// A scalar has one entry, and a vector two to four.
#[derive(Debug, Clone)]
pub(super) enum ParamValue {
    Reals(Vec<f64>),
    Counts(Vec<usize>),
}

/// A value for each member of a kernel's uniform struct, in any order. Their places and the width of reals are read
/// from the WGSL, and a dispatch fails if a member is missing, unknown or of another type.
///
/// Members are named as WGSL reads them: `blend`, `drag_map.keep` or `matrix[0]`. A uniform that is not a struct
/// goes by the name of its variable.
#[derive(Debug, Clone, Default)]
pub struct Params {
    pub(super) values: Vec<(String, ParamValue)>,
}

impl Params {
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, name: &str, value: ParamValue) -> Self {
        self.values.push((name.into(), value));
        self
    }

    /// A `real`.
    pub fn real(self, name: &str, value: f64) -> Self {
        self.reals(name, [value])
    }

    /// A vector of `real`.
    pub fn reals(self, name: &str, values: impl AsRef<[f64]>) -> Self {
        self.with(name, ParamValue::Reals(values.as_ref().into()))
    }

    /// A `u32`.
    pub fn count(self, name: &str, value: usize) -> Self {
        self.counts(name, [value])
    }

    /// A vector of `u32`.
    pub fn counts(self, name: &str, values: impl AsRef<[usize]>) -> Self {
        self.with(name, ParamValue::Counts(values.as_ref().into()))
    }

    /// A `u32` that is 0 or 1, since a uniform cannot hold a `bool`.
    pub fn flag(self, name: &str, value: bool) -> Self {
        self.count(name, value.into())
    }

    /// A struct that has the given `members`.
    pub fn nested(mut self, name: &str, members: Self) -> Self {
        let prefixed = |(member, value): (String, ParamValue)| ([name, ".", &member].concat(), value);
        self.values.extend(members.values.into_iter().map(prefixed));
        self
    }
}
