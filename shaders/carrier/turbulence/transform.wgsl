// Fourier transforms of up to LINES lines in workgroup memory, in place, by passes of radix 2, 3 and 4.
// Values are in their natural order in physical space. Mode m lies at `places[m]`: the inverse transform
// decimates in time and the forward one in frequency, so neither has to reorder anything.
// The host appends `to_physical` and `to_modes`, which list the passes.

// exp(2πi j/CELLS), from the host, whose sines are exact.
@group(0) @binding(1) var<storage, read> twiddles: array<Complex>;
@group(0) @binding(2) var<storage, read> places: array<u32>;

var<workgroup> tile: array<array<Complex, LINES>, CELLS>;

// The place of mode `m`, which may be negative.
fn place_of(m: i32) -> u32 {
    return places[u32(m + select(0, i32(CELLS), m < 0))];
}

// The transform of `radix` values.
fn small_transform(x: array<Complex, 4>, radix: u32, forward: bool) -> array<Complex, 4> {
    let turn = select(real(1.0), real(-1.0), forward);
    if radix == 2u {
        return array(x[0] + x[1], x[0] - x[1], x[2], x[3]);
    }
    if radix == 3u {
        let even = x[0] - (x[1] + x[2]) * 0.5;
        let odd = times_i(x[1] - x[2]) * (turn * HALF_ROOT_THREE);
        return array(x[0] + x[1] + x[2], even + odd, even - odd, x[3]);
    }
    let odd = times_i(x[1] - x[3]) * turn;
    return array((x[0] + x[2]) + (x[1] + x[3]), (x[0] - x[2]) + odd, (x[0] + x[2]) - (x[1] + x[3]), (x[0] - x[2]) - odd);
}

// One pass over the first `lines` lines. It joins, or parts, `radix` transforms of length `span`.
fn butterflies(lane: u32, lines: u32, radix: u32, span: u32, forward: bool) {
    workgroupBarrier();
    for (var task = lane; task < lines * CELLS / radix; task += WORKGROUP) {
        let line = task % lines;
        let offset = task / lines % span;
        let first = task / (lines * span) * span * radix + offset;
        let turn = offset * (CELLS / (span * radix));
        var x: array<Complex, 4>;
        for (var q = 0u; q < 4u; q++) {
            if q < radix {
                x[q] = tile[first + q * span][line];
                if !forward && q > 0u && span > 1u {
                    x[q] = times(x[q], twiddles[q * turn]);
                }
            }
        }
        x = small_transform(x, radix, forward);
        for (var q = 0u; q < 4u; q++) {
            if q < radix {
                if forward && q > 0u && span > 1u {
                    x[q] = times(x[q], conjugate(twiddles[q * turn]));
                }
                tile[first + q * span][line] = x[q];
            }
        }
    }
}
