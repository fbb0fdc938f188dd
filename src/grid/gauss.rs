//! Gauss–Legendre rules on a unit cell.

/// Offsets from the cell's centre in rising order, each with its weight.
pub type Rule = &'static [(f64, f64)];

/// The rule of 1 to 4 points, which is exact below degree 2·`points`.
#[inline]
pub fn gauss_rule(points: usize) -> Rule {
    const ROOT_1_12: f64 = 0.288_675_134_594_812_87;
    const ROOT_3_20: f64 = 0.387_298_334_620_741_7;
    const INNER: (f64, f64) = (0.169_990_521_792_428_13, 0.326_072_577_431_273_05);
    const OUTER: (f64, f64) = (0.430_568_155_797_026_3, 0.173_927_422_568_726_92);
    const RULES: [Rule; 4] = [
        &[(0.0, 1.0)],
        &[(-ROOT_1_12, 0.5), (ROOT_1_12, 0.5)],
        &[(-ROOT_3_20, 5.0 / 18.0), (0.0, 1.0 - 10.0 / 18.0), (ROOT_3_20, 5.0 / 18.0)],
        &[(-OUTER.0, OUTER.1), (-INNER.0, INNER.1), INNER, OUTER],
    ];
    RULES[points - 1]
}

/// The points and weights of a box that has one rule on each axis.
pub fn tensor_rule([xs, ys, zs]: [Rule; 3]) -> impl Iterator<Item = ([f64; 3], f64)> {
    let across = zs.iter().flat_map(move |z| ys.iter().map(move |y| (y, z)));
    across.flat_map(move |(y, z)| xs.iter().map(move |x| ([x.0, y.0, z.0], x.1 * y.1 * z.1)))
}
