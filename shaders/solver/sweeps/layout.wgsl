// Where a cell lies in a slab. Twin of src/solver/sweeps/gpu_layout.rs.
//
// A `place` is a cell's position in the three slots of the grid's shape: along its row, the row within
// its plane, and the plane. The including kernel declares the slab as `states`.

fn address(x: u32, row: u32, stored_plane: u32) -> u32 {
    return ((stored_plane * CELLS[1] + row) * PADDED_ROW + x - x % BLOCK) * STORED + x % BLOCK;
}

fn place_of(cell: u32) -> vec3<u32> {
    return vec3(cell % CELLS[0], cell / CELLS[0] % CELLS[1], cell / (CELLS[0] * CELLS[1]));
}

// The first COMPONENTS of a state's STORED.
fn load(first: u32) -> State {
    var w: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        w[c] = states[first + c * BLOCK];
    }
    return w;
}
