// The Suliciu relaxation flux for gas, pressureless gas and vacuum. Twin of physics.rs, which
// gives the reasons. A state is (n, nu, 2nE) and a primitive one (n, u, 2e), with or without the last entry.

const HAS_HEAT = COMPONENTS > 1u + DIMS;
const HEAT = COMPONENTS - 1u;

struct PressureLaw {
    gamma: real,
    // p∞, which an ideal gas does not read.
    stiffness: real,
}

struct Medium {
    law: PressureLaw,
    // If HYBRID, a cell whose p/n is below this is pressureless.
    @align(16) threshold: real,
}

fn warmth(medium: Medium, n: real, heat: real, kinetic: real) -> real {
    let rounding = (kinetic + heat + 1.0) * (4.0 * MARGIN);
    return temperature(medium.law, n, heat * 0.5 - rounding) - medium.threshold;
}

struct Reading {
    p: State,
    // 2e as the moments give it.
    raw: real,
}

fn reading(medium: Medium, w: State) -> Reading {
    let n = w[DENSITY];
    var p: State;
    p[DENSITY] = select(n, 0.0, n < EMPTY);
    for (var c = 1u; c < COMPONENTS; c++) {
        p[c] = w[c] * select(1.0 / max(n, EMPTY), 0.0, n < EMPTY);
    }
    if !HAS_HEAT {
        return Reading(p, 0.0);
    }
    let raw = p[HEAT] - speed_squared(p);
    p[HEAT] = select(max(raw, 0.0), select(0.0, raw, warmth(medium, n, raw, speed_squared(p)) > 0.0), HYBRID);
    return Reading(p, raw);
}

fn primitives(medium: Medium, w: State) -> State {
    return reading(medium, w).p;
}

// Gives `w` the heat that it is read with, or none if it is hybrid and no heat is nearby.
fn project(medium: Medium, w: ptr<function, State>, nearby_heat: real) -> u32 {
    if !HAS_HEAT {
        return 0u;
    }
    let seen = reading(medium, *w);
    let heat = select(seen.p[HEAT], 0.0, HYBRID && nearby_heat <= 0.0);
    (*w)[HEAT] += seen.p[DENSITY] * (heat - seen.raw);
    return select(counted(heat - seen.raw, seen.raw + speed_squared(seen.p)), 0u, HYBRID);
}

// e, p/n and the floored sound speed.
fn thermal(medium: Medium, p: State) -> Vector {
    if !HAS_HEAT {
        return Vector(0.0, 0.0, LEAST_SOUND);
    }
    let e = p[HEAT] * 0.5;
    let sound = sqrt(max(sound_speed_squared(medium.law, p[DENSITY], e), LEAST_SOUND * LEAST_SOUND));
    return Vector(e, temperature(medium.law, p[DENSITY], e), sound);
}

struct Crossing {
    flux: State,
    speed: real,
}

// What crosses a face in one stage, where `ratio` is Δt/Δx. Pairs are (left, right).
fn suliciu(medium: Medium, left: State, right: State, ratio: real) -> Crossing {
    let n = vec2(left[DENSITY], right[DENSITY]);
    let u_l = select(right[velocity(0u)], left[velocity(0u)], n.x > 0.0);
    let u_r = select(u_l, right[velocity(0u)], n.y > 0.0);
    let of_left = thermal(medium, left);
    let of_right = thermal(medium, right);
    let pressures = n * vec2(of_left.y, of_right.y);
    let closing = u_l - u_r;
    let rise = pressures.y - pressures.x;
    let alpha = nonlinearity(medium.law);

    // The side of lower pressure first.
    let sorted_n = select(n, n.yx, rise < 0.0);
    let sorted_c = select(vec2(of_left.z, of_right.z), vec2(of_right.z, of_left.z), rise < 0.0);
    let s_low = sorted_c.x + max(closing + abs(rise) / max(sorted_n.y * sorted_c.y, TINY), 0.0) * alpha;
    let s_high = sorted_c.y + max(closing - abs(rise) / max(sorted_n.x * s_low, TINY), 0.0) * alpha;
    let speeds = select(vec2(s_low, s_high), vec2(s_high, s_low), rise < 0.0);

    let a = n * speeds;
    let per_sum = 1.0 / max(a.x + a.y, TINY);
    let w = a * per_sum;
    let changes = vec2(-rise, rise) * per_sum - w.yx * closing;
    let u_star = select(u_l + changes.x, u_r - changes.y, w.x < w.y);
    let p_star = w.y * pressures.x + w.x * (pressures.y + a.y * closing);

    let is_right = u_star < 0.0;
    var side: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        side[c] = select(left[c], right[c], is_right);
    }
    let of_side = select(of_left, of_right, is_right);
    let s = select(speeds.x, speeds.y, is_right);
    let is_star = select(u_l, -u_r, is_right) < s;
    let d = select(0.0, select(changes.x, changes.y, is_right), is_star);
    let u = select(select(u_l, u_r, is_right), u_star, is_star);
    let pressure = select(side[DENSITY] * of_side.y, p_star, is_star);
    let leaving = u * s / max(s + d, TINY);
    let fastest = max(abs(u_l - speeds.x), abs(u_r + speeds.y));
    let excess = max(abs(leaving) * (2.0 + 4.0 * MARGIN), fastest * (1.0 / FARTHEST));
    let weight = ratio / max(excess * ratio, 1.0);

    let mass = weight * leaving * side[DENSITY];
    let force = weight * pressure;
    side[velocity(0u)] = u;
    var crossing: State;
    crossing[DENSITY] = mass;
    for (var i = 0u; i < DIMS; i++) {
        crossing[velocity(i)] = mass * side[velocity(i)];
    }
    crossing[velocity(0u)] += force;
    if HAS_HEAT {
        let e = of_side.x + d * (d * 0.5 - of_side.y / s);
        crossing[HEAT] = mass * (speed_squared(side) + e + e) + force * (u + u);
    }
    return Crossing(crossing, fastest);
}

// Half the minmod slopes: zero beside a vacuum, and that of the velocity damped and held to the heat.
fn half_slopes(behind: State, p: State, ahead: State, is_stiff: bool) -> State {
    let thinner = min(behind[DENSITY], ahead[DENSITY]);
    let whole = select(real(0.0), real(0.5), min(thinner, p[DENSITY]) > 0.0);
    let damped = whole * min(thinner / max(p[DENSITY], EMPTY), 1.0);
    var slope: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        let limited = minmod(p[c] - behind[c], ahead[c] - p[c]);
        let is_spreading = is_stiff && c == velocity(0u) && limited > 0.0;
        slope[c] = limited * select(whole, damped, c >= 1u && c <= DIMS && !is_spreading);
    }
    if HAS_HEAT && !HYBRID && !is_stiff {
        let shrink = sqrt(min(p[HEAT] / max(speed_squared(slope) * 6.0, TINY), 1.0));
        for (var i = 0u; i < DIMS; i++) {
            slope[velocity(i)] *= shrink;
        }
    }
    return slope;
}
