// Discontinuous Galerkin of degree 1 on a triangle. Twin of physics.rs, which describes the mesh.

// The states at the two Gauss points of each edge.
alias Traces = array<State, 6>;
// The states at the edges' midpoints.
alias Nodes = array<State, 3>;

fn nodes_of(traces: Traces) -> Nodes {
    return Nodes(midway(traces[0], traces[1]), midway(traces[2], traces[3]), midway(traces[4], traces[5]));
}

fn linear_through(nodes: Nodes) -> Polynomial {
    var w = Polynomial(nodes[2], array(minus(nodes[0], nodes[2]), minus(nodes[1], nodes[2])));
    for (var c = 0u; c < COMPONENTS; c++) {
        w.mean[c] += (w.modes[0][c] + w.modes[1][c]) / 3.0;
    }
    return w;
}

fn traces_of(w: Polynomial) -> Traces {
    var traces: Traces;
    for (var c = 0u; c < COMPONENTS; c++) {
        let first = w.modes[0][c];
        let second = w.modes[1][c];
        let nodes = vec3(first, second, 0.0) + (w.mean[c] - (first + second) / 3.0);
        let rises = vec3(second, -first, first - second) * ROOT_1_3;
        for (var edge = 0u; edge < 3u; edge++) {
            traces[2u * edge][c] = nodes[edge] + rises[edge];
            traces[2u * edge + 1u][c] = nodes[edge] - rises[edge];
        }
    }
    return traces;
}

// `w` in axes whose first is (x, y).
fn turned(w: State, x: real, y: real) -> State {
    var result = w;
    result[velocity(0u)] = w[velocity(0u)] * x + w[velocity(1u)] * y;
    result[velocity(1u)] = w[velocity(1u)] * x - w[velocity(0u)] * y;
    return result;
}

struct Parameters {
    // Δx/Δy.
    aspect: real,
    // The normal of a lower triangle's diagonal, and Δx times its length over the triangle's area.
    diagonal: vec3<real>,
}

// The same three numbers for any of that triangle's edges. Twin of `edges`.
fn lower_edge(edge: u32) -> vec3<real> {
    let of_side = select(Vector(-1.0, 0.0, 2.0), Vector(0.0, -1.0, 2.0 * params.scheme.aspect), edge == 1u);
    return select(of_side, params.scheme.diagonal, edge == 2u);
}

// What leaves at one Gauss point of `edge`.
fn through_edge(own: State, outer: State, edge: u32, side: real, ratio: real) -> State {
    let x = lower_edge(edge).x * side;
    let y = lower_edge(edge).y * side;
    return turned(lax_friedrichs(turned(own, x, y), turned(outer, x, y), ratio * lower_edge(edge).z, 1.0 / 3.0), x, -y);
}

// One Euler stage of the weak form. `side` is 1 for a lower triangle and −1 for an upper one.
// `lost_densities` gets what leaves at each trace of the first two edges.
fn advance_triangle(own: Traces, outer: Traces, side: real, ratio: real, lost_densities: ptr<function, vec4<real>>) -> Polynomial {
    let nodes = nodes_of(own);
    var variation = real(0);
    for (var point = 0u; point < 6u; point++) {
        for (var c = 0u; c < COMPONENTS; c++) {
            variation = max(variation, max(abs(own[point][c] - own[0][c]), abs(outer[point][c] - own[0][c])));
        }
    }
    let varies = select(real(0), real(1), variation > 0);
    // Written out, since a compiler may leave so long a loop rolled, and its arrays in memory.
    let leaving = Traces(
        through_edge(own[0], outer[0], 0u, side, ratio),
        through_edge(own[1], outer[1], 0u, side, ratio),
        through_edge(own[2], outer[2], 1u, side, ratio),
        through_edge(own[3], outer[3], 1u, side, ratio),
        through_edge(own[4], outer[4], 2u, side, ratio),
        through_edge(own[5], outer[5], 2u, side, ratio),
    );
    *lost_densities = vec4(leaving[0][DENSITY], leaving[1][DENSITY], leaving[2][DENSITY], leaving[3][DENSITY]);
    // The triangle's mean flux, through its first two edges.
    var inner: array<State, 2>;
    for (var node = 0u; node < 3u; node++) {
        let p = raw_primitives(nodes[node]);
        for (var edge = 0u; edge < 2u; edge++) {
            let x = lower_edge(edge).x * side;
            let y = lower_edge(edge).y * side;
            inner[edge] = plus(inner[edge], turned(flux(turned(p, x, y), 0.0, ratio * lower_edge(edge).z / 3.0), x, -y));
        }
    }
    var w = linear_through(nodes);
    let through = nodes_of(leaving);
    for (var c = 0u; c < COMPONENTS; c++) {
        let lost = through[0][c] + through[1][c] + through[2][c];
        var gains: vec2<real>;
        for (var edge = 0u; edge < 2u; edge++) {
            let next = 2u * (edge + 1u);
            let last = 2u * ((edge + 2u) % 3u);
            let uneven = (leaving[next][c] - leaving[next + 1u][c]) - (leaving[last][c] - leaving[last + 1u][c]);
            gains[edge] = (inner[edge][c] - through[edge][c] + uneven * (0.5 * ROOT_1_3)) * 3.0;
        }
        let third_loses = lost * 3.0 + gains[0] + gains[1];
        w.mean[c] -= varies * lost;
        w.modes[0][c] += varies * (gains[0] + third_loses);
        w.modes[1][c] += varies * (gains[1] + third_loses);
    }
    return w;
}
