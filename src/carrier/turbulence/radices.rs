//! The passes of a Fourier transform that works in place.

/// The factors of `length`, each of `radices` in turn for as long as it divides. `None` if something is left.
pub fn factorise(mut length: usize, radices: &[usize]) -> Option<Vec<usize>> {
    let mut factors = Vec::new();
    for &radix in radices {
        while length.is_multiple_of(radix) {
            factors.push(radix);
            length /= radix;
        }
    }
    (length == 1).then_some(factors)
}

/// Where each mode lies, for an inverse transform whose passes have these `radices`.
pub fn digit_reversal(radices: &[usize]) -> Vec<usize> {
    let reverse = |(place, rest): (usize, usize), radix: &usize| (place * radix + rest % radix, rest / radix);
    (0..radices.iter().product()).map(|mode| radices.iter().rev().fold((0, mode), reverse).0).collect()
}
