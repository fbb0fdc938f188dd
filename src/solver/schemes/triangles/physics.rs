//! Discontinuous Galerkin of degree 1 on the two triangles of a cell (Sabat et al. 2014, section 3.1.2).
//!
//! The lower triangle's edges are the cell's low x side, its low y side and the diagonal. The upper one is that
//! turned by half a circle. The nodes are the edges' midpoints, whose basis functions are orthogonal. The modes are
//! the first two nodes' differences from the third.

use crate::device::cpu::Lanes;
use crate::physics::{Closure, DENSITY, velocity};
use crate::solver::schemes::galerkin::physics::{ModeValues, ROOT_1_3, lax_friedrichs};

/// The states at the two Gauss points of each edge. A neighbour has an edge's points in the other order.
pub type Traces<V, const N: usize> = [[V; N]; 6];
/// The mean, and the two modes.
pub type Linear<V, const N: usize> = [[V; N]; 3];

/// The traces in terms of the modes: a node, give or take 1/√3 of the difference of the next two.
pub const POINTS: [ModeValues; 6] = [
    [2.0 * THIRD, -THIRD + ROOT_1_3],
    [2.0 * THIRD, -THIRD - ROOT_1_3],
    [-THIRD - ROOT_1_3, 2.0 * THIRD],
    [-THIRD + ROOT_1_3, 2.0 * THIRD],
    [-THIRD + ROOT_1_3, -THIRD - ROOT_1_3],
    [-THIRD - ROOT_1_3, -THIRD + ROOT_1_3],
];
/// What a flux at a trace counts for in its cell over a step: a triangle is half a cell, and each of Heun's stages half
/// a step.
pub const CROSSING_WEIGHT: f64 = 0.25;
const THIRD: f64 = 1.0 / 3.0;

/// An edge of a triangle T.
#[derive(Clone, Copy)]
pub struct Edge {
    pub normal: [f64; 2],
    /// Δx times its length over the area of T.
    pub length: f64,
}

/// The edges of the lower triangle if `side` is 1, or of the upper one if it is −1. `aspect` is Δx/Δy.
pub fn edges(aspect: f64, side: f64) -> [Edge; 3] {
    let diagonal = aspect.hypot(1.0);
    [
        Edge { normal: [-side, 0.0], length: 2.0 },
        Edge { normal: [0.0, -side], length: 2.0 * aspect },
        Edge { normal: [side / diagonal, side * aspect / diagonal], length: 2.0 * diagonal },
    ]
}

#[inline(always)]
pub fn nodes_of<V: Lanes, const N: usize>(traces: &Traces<V, N>) -> [[V; N]; 3] {
    let mut nodes = [traces[0]; 3];
    for node in 0..3 {
        for c in 0..N {
            nodes[node][c] = (traces[2 * node][c] + traces[2 * node + 1][c]) * 0.5;
        }
    }
    nodes
}

#[inline(always)]
pub fn linear_through<V: Lanes, const N: usize>(nodes: &[[V; N]; 3]) -> Linear<V, N> {
    let mut w = *nodes;
    for c in 0..N {
        (w[1][c], w[2][c]) = (nodes[0][c] - nodes[2][c], nodes[1][c] - nodes[2][c]);
        w[0][c] = nodes[2][c] + (w[1][c] + w[2][c]) / w[0][c].constant(3.0);
    }
    w
}

/// It undoes [`linear_through`] step by step. Both divide, since a rounded ⅓ would make the mass drift.
#[inline(always)]
pub fn traces_of<V: Lanes, const N: usize>(w: &Linear<V, N>) -> Traces<V, N> {
    let mut traces = [w[0]; 6];
    for c in 0..N {
        let (first, second) = (w[1][c], w[2][c]);
        let last = w[0][c] - (first + second) / first.constant(3.0);
        let (nodes, rises) = ([last + first, last + second, last], [second, -first, first - second]);
        for edge in 0..3 {
            let rise = rises[edge] * ROOT_1_3;
            (traces[2 * edge][c], traces[2 * edge + 1][c]) = (nodes[edge] + rise, nodes[edge] - rise);
        }
    }
    traces
}

/// `w` in axes whose first is (`x`, `y`). An anisotropic covariance would have to turn too.
#[inline(always)]
fn turned<V: Lanes, const N: usize>(w: &[V; N], x: f64, y: f64) -> [V; N] {
    let mut result = *w;
    result[velocity(0)] = w[velocity(0)] * x + w[velocity(1)] * y;
    result[velocity(1)] = w[velocity(1)] * x - w[velocity(0)] * y;
    result
}

/// One Euler stage of the weak form (equation 31). `outer` lies across from `own`, and `ratio` is Δt/Δx.
///
/// The mean is that of the six traces, so it stays realizable while waves cross ⅓ of the area over an edge's length
/// (compare equation 33). `lost_densities` gets what leaves at each trace of the first two edges.
#[inline(always)]
pub fn advance_triangle<C: Closure<N>, V: Lanes, const N: usize>(
    own: &Traces<V, N>,
    outer: &Traces<V, N>,
    edges: &[Edge; 3],
    ratio: f64,
    lost_densities: &mut [V; 4],
) -> Linear<V, N> {
    let (zero, nodes) = (own[0][0].constant(0.0), nodes_of(own));
    // The three edges' fluxes cancel only to rounding, which would stir a uniform stream for ever.
    let mut variation = zero;
    for point in 0..6 {
        for c in 0..N {
            variation =
                variation.max((own[point][c] - own[0][c]).abs()).max((outer[point][c] - own[0][c]).abs());
        }
    }
    let varies = zero.if_below(variation, zero.constant(1.0), zero);
    let mut leaving = *own;
    for point in 0..6 {
        let Edge { normal: [x, y], length } = edges[point / 2];
        let (inside, outside) = (turned(&own[point], x, y), turned(&outer[point], x, y));
        leaving[point] =
            turned(&lax_friedrichs::<C, V, N>(&inside, &outside, ratio * length, 1.0 / 3.0), x, -y);
    }
    for point in 0..4 {
        lost_densities[point] = leaving[point][DENSITY];
    }
    // The triangle's mean flux, through its first two edges.
    let mut inner = [[zero; N]; 2];
    for node in &nodes {
        let p = C::raw_primitives(node);
        for edge in 0..2 {
            let Edge { normal: [x, y], length } = edges[edge];
            let flux = turned(&C::flux(&turned(&p, x, y), zero, zero.constant(ratio * length / 3.0)), x, -y);
            for c in 0..N {
                inner[edge][c] = inner[edge][c] + flux[c];
            }
        }
    }
    let (mut w, through) = (linear_through(&nodes), nodes_of(&leaving));
    for c in 0..N {
        let lost = through[0][c] + through[1][c] + through[2][c];
        let mut gains = [lost; 2];
        for edge in 0..2 {
            let (next, last) = (2 * (edge + 1), 2 * ((edge + 2) % 3));
            let uneven =
                (leaving[next][c] - leaving[next + 1][c]) - (leaving[last][c] - leaving[last + 1][c]);
            gains[edge] = (inner[edge][c] - through[edge][c] + uneven * (0.5 * ROOT_1_3)) * 3.0;
        }
        // The three nodes together lose three times what the mean does.
        let third_loses = lost * 3.0 + gains[0] + gains[1];
        w[0][c] = w[0][c].less_product(varies, lost);
        w[1][c] = varies.mul_add(gains[0] + third_loses, w[1][c]);
        w[2][c] = varies.mul_add(gains[1] + third_loses, w[2][c]);
    }
    w
}
