// Where a cell lies in a slab. Twin of src/solver/moments/gpu/layout.rs.
//
// A `place` is a cell's position in the three slots of the grid's shape: along its row, the row within
// its plane, and the plane. Each node of a Galerkin cell has a place, and `places` counts those.
// The including kernel declares the slab as `states`.

fn places(slot: u32) -> u32 {
    return select(1u, sizes.places[slot], SLOT_VARIES[slot]);
}

fn address(x: u32, row: u32, stored_plane: u32) -> u32 {
    return (stored_plane * places(1u) + row) * sizes.row_values + (x - x % BLOCK) * STORED + x % BLOCK;
}

fn place_of(cell: u32) -> vec3<u32> {
    let row = select(cell, divide(cell, sizes.row_length), SLOT_VARIES[0]);
    let plane = select(row, divide(row, sizes.plane_rows), SLOT_VARIES[1]);
    return vec3(cell - row * places(0u), row - plane * places(1u), plane);
}

// The first COMPONENTS of a state's STORED.
fn load(first: u32) -> State {
    var w: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        w[c] = states[first + c * BLOCK];
    }
    return w;
}

fn node_weight(slot: u32, node: u32) -> real {
    return select(NODE_WEIGHTS[node], 1.0, SLOT_NODES[slot] == 1u);
}

// The mean of a cell, whose layer starts at `stored_plane`. Twin of `mean_row` in src/solver/moments/observe.rs.
fn load_mean(x: u32, row: u32, stored_plane: u32) -> State {
    let first = load(address(x * SLOT_NODES[0], row * SLOT_NODES[1], stored_plane));
    var mean = first;
    for (var node = 1u; node < SLOT_NODES[0] * SLOT_NODES[1] * SLOT_NODES[2]; node++) {
        let at = vec3(node % SLOT_NODES[0], node / SLOT_NODES[0] % SLOT_NODES[1], node / (SLOT_NODES[0] * SLOT_NODES[1]));
        let w = load(address(x * SLOT_NODES[0] + at.x, row * SLOT_NODES[1] + at.y, stored_plane + at.z));
        for (var c = 0u; c < COMPONENTS; c++) {
            mean[c] += node_weight(0u, at.x) * node_weight(1u, at.y) * node_weight(2u, at.z) * (w[c] - first[c]);
        }
    }
    return mean;
}
