// The step of a particle that may touch a side of the box. Twin of src/solver/tracked/sides.rs.

// The forces over one step, in the units of a `Flight`.
struct Forces {
    per_length: Vector,
    gravity: Vector,
    drift: Vector,
    gas_pull: real,
    stiffness: real,
}

struct Particle {
    position: vec3<u32>,
    velocity: Vector,
}

const HAS_SIDES = BOUNDED[0] || BOUNDED[1] || BOUNDED[2];
const HAS_WALLS = WALL[0] || WALL[1] || WALL[2] || WALL[3] || WALL[4] || WALL[5];
const HAS_EXITS = LETS_OUT[0] || LETS_OUT[1] || LETS_OUT[2] || LETS_OUT[3] || LETS_OUT[4] || LETS_OUT[5];

// Whether a path may touch a side. It lies between its start, its end, and where its velocity alone takes it.
fn may_touch(position: vec3<u32>, travelled: vec3<i32>, coasted: vec3<i32>) -> bool {
    let low = vec3<i32>(position) <= -min(travelled, coasted);
    let high = vec3<i32>(vec3(TOP) - position) <= max(travelled, coasted);
    return any((low | high) & IS_BOUNDED);
}

// Where the step takes a particle from `start`, given the `free` end that it would reach without the sides.
fn meet_sides(forces: Forces, start: Particle, free: Particle, gas: Vector, late_kick: Vector) -> Particle {
    let is_high = IS_BOUNDED & (start.position > vec3(TOP / 2u));
    let inwards = select(Vector(1.0), Vector(-1.0), is_high);
    let side = select(vec3(0u), vec3(TOP), is_high);
    let height = Vector(start.position ^ side) / select(Vector(1.0), forces.per_length, IS_BOUNDED);
    let speed = inwards * (start.velocity + forces.drift);
    let pull = inwards * (gas * forces.gas_pull + forces.gravity);
    let lets_out = select(vec3(LETS_OUT[0], LETS_OUT[2], LETS_OUT[4]), vec3(LETS_OUT[1], LETS_OUT[3], LETS_OUT[5]), is_high);

    var exit = DIMS;
    var duration = real(1.0);
    for (var axis = 0u; axis < DIMS; axis++) {
        if HAS_EXITS && lets_out[axis] {
            let time = impact(Flight(height[axis], speed[axis], pull[axis], forces.stiffness), duration);
            exit = select(axis, exit, time == NEVER);
            duration = min(time, duration);
        }
    }

    var end = free;
    for (var axis = 0u; axis < DIMS; axis++) {
        let per_length = forces.per_length[axis];
        var flight = Flight(height[axis], speed[axis], pull[axis], forces.stiffness);
        if HAS_WALLS && BOUNDED[axis] && !lets_out[axis] && bounce(&flight, duration, LOWEST_BOUNCE / per_length) {
            let exact = min(max(flight.height * per_length, 0.0), QUANTA);
            // Bounces shorter than a step must keep their energy exactly, or they would never die away.
            let is_short = abs(flight.speed) < -flight.pull;
            let rounded = u32(select(exact + 0.5, exact, is_short));
            end.position[axis] = rounded ^ side[axis];
            if is_short {
                let regained = -2.0 * flight.pull * (exact - real(rounded)) / per_length;
                let size = sqrt(flight.speed * flight.speed + regained);
                end.velocity[axis] = select(size, -size, inwards[axis] * flight.speed < 0.0);
            } else {
                end.velocity[axis] = inwards[axis] * flight.speed + late_kick[axis];
            }
        } else if HAS_EXITS && exit < DIMS {
            let travelled = after(Flight(0.0, speed[axis], pull[axis], forces.stiffness), duration).height * per_length;
            end.position[axis] = start.position[axis] + u32(nearest_integers(Vector(inwards[axis] * travelled)).x);
        }
    }
    end.position = nearest_inside(end.position);
    if exit < DIMS {
        let beyond = select(vec3(0xffffffffu), vec3(TOP + 1u), is_high);
        end.position = select(end.position, beyond, vec3(exit) == vec3(0u, 1u, 2u));
        end.velocity = Vector();
    }
    return end;
}
