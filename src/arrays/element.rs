//! Numbers as files store them.

use std::io::{self, Read};

use serde::{Deserialize, Serialize};

use crate::grid::Precision;

/// A function that takes an array's values in runs, in the order of the file.
pub type ValueSink<'a> = &'a mut dyn FnMut(&[f64]);

/// Values that are converted at a time.
const RUN: usize = 1 << 15;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Real,
    Signed,
    Unsigned,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ByteOrder {
    Little,
    Big,
}

/// The type of the numbers in a file.
#[derive(Debug, Clone, Copy)]
pub struct Element {
    pub kind: Kind,
    /// The bytes of one number.
    pub size: usize,
    pub order: ByteOrder,
}

impl Element {
    pub fn is_known(self) -> bool {
        matches!(
            (self.kind, self.size),
            (Kind::Real, 2 | 4 | 8 | 16) | (Kind::Signed | Kind::Unsigned, 1 | 2 | 4 | 8)
        )
    }

    pub fn precision(self) -> Precision {
        if self.size <= 2 || (self.kind, self.size) == (Kind::Real, 4) {
            Precision::F32
        } else {
            Precision::F64
        }
    }

    /// The numbers of this type that `bytes` hold.
    pub(super) fn values(self, mut bytes: &[u8]) -> Vec<f64> {
        let mut values = Vec::new();
        let count = bytes.len() / self.size;
        let read = self.stream(&mut bytes, count, &mut |run| values.extend(run));
        read.map_or(Vec::new(), |()| values)
    }

    /// Hands the next `count` values of `file` to `sink`.
    pub(super) fn stream(self, file: &mut dyn Read, count: usize, sink: ValueSink) -> io::Result<()> {
        let mut bytes = vec![0; RUN.min(count) * self.size];
        let mut values = Vec::new();
        for first in (0..count).step_by(RUN) {
            let bytes = &mut bytes[..RUN.min(count - first) * self.size];
            file.read_exact(bytes)?;
            if self.order == ByteOrder::Big {
                bytes.chunks_mut(self.size).for_each(<[u8]>::reverse);
            }
            values.clear();
            macro_rules! convert {
                ($($kind:ident $size:literal $type:ty),*) => {
                    match (self.kind, self.size) {
                        $((Kind::$kind, $size) => {
                            values.extend(bytes.as_chunks().0.iter().map(|&one| <$type>::from_le_bytes(one) as f64))
                        })*
                        (_, 2) => values.extend(bytes.as_chunks().0.iter().map(|&one| half::f16::from_le_bytes(one).to_f64())),
                        _ => values.extend(bytes.as_chunks().0.iter().map(|&one| long_double(u128::from_le_bytes(one)))),
                    }
                };
            }
            convert!(Real 4 f32, Real 8 f64, Signed 1 i8, Signed 2 i16, Signed 4 i32, Signed 8 i64, Unsigned 1 u8, Unsigned 2 u16, Unsigned 4 u32, Unsigned 8 u64);
            sink(&values);
        }
        Ok(())
    }
}

/// NumPy's `longdouble`. Files do not say which it is, so as in NumPy it is this processor's: 80 bits on x86, and
/// IEEE's 128 elsewhere.
fn long_double(bits: u128) -> f64 {
    let (top, mantissa) = match cfg!(target_arch = "x86_64") {
        true => ((bits >> 64) as u16, bits as u64),
        false => ((bits >> 112) as u16, (bits >> 49) as u64 | 1 << 63),
    };
    let size = match i32::from(top & 0x7fff) {
        0x7fff => f64::NAN,
        exponent => mantissa as f64 * 0.5f64.powi(63) * 2f64.powi(exponent - 16383),
    };
    if top >> 15 == 1 { -size } else { size }
}
