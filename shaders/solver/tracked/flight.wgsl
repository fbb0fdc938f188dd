// A particle's motion towards or away from one side, solved exactly for a constant gas. Time is counted in steps.
// Twin of src/solver/tracked/flight.rs.

const MOST_ITERATIONS = 40u;
const GENTLE = 0.1;
const MOST_BOUNCES = 24u;
// A time past the end of any step.
const NEVER = 2.0;

// Above a side, d(speed)/dt = pull − stiffness·speed.
struct Flight {
    height: real,
    speed: real,
    pull: real,
    stiffness: real,
}

// θ = exp(−y), φ₁ = (1 − θ)/y and φ₂ = (1 − φ₁)/y.
fn decay(exponent: real) -> Vector {
    var y = exponent;
    if y > 40.0 {
        return Vector(0.0, 1.0 / y, (1.0 - 1.0 / y) / y);
    }
    var halvings = 0u;
    while y > 0.125 {
        y *= 0.5;
        halvings++;
    }
    var second = real(1.0);
    for (var k = 11u; k >= 3u; k--) {
        second = 1.0 - second * y * (1.0 / real(k));
    }
    second *= 0.5;
    var first = 1.0 - y * second;
    var theta = 1.0 - y * first;
    for (; halvings > 0u; halvings--) {
        second = 0.25 * (first * first + 2.0 * second);
        first *= 0.5 * (1.0 + theta);
        theta *= theta;
    }
    return Vector(theta, first, second);
}

// The flight `time` later, if no side were in its way.
fn after(flight: Flight, time: real) -> Flight {
    let phi = decay(flight.stiffness * time);
    let height = flight.height + time * (flight.speed * phi[1] + flight.pull * time * phi[2]);
    return Flight(height, flight.speed * phi[0] + flight.pull * time * phi[1], flight.pull, flight.stiffness);
}

// When it first reaches the side, if that is `within` this time, and else NEVER.
fn impact(flight: Flight, within: real) -> real {
    if flight.height <= 0.0 && (flight.speed < 0.0 || (flight.speed == 0.0 && flight.pull < 0.0)) {
        return 0.0;
    }
    let is_braked = flight.pull > flight.stiffness * flight.speed;
    var time = select(within, 0.0, is_braked);
    for (var iteration = 0u; iteration < MOST_ITERATIONS; iteration++) {
        let now = after(flight, time);
        let turns = now.speed >= 0.0 || now.height > -now.speed * (within - time);
        if select(iteration == 0u && now.height >= 0.0, turns, is_braked) {
            return NEVER;
        }
        if now.speed >= 0.0 {
            break;
        }
        let next = min(max(time - now.height / now.speed, 0.0), within);
        if next == time || (next > time) != is_braked {
            break;
        }
        time = next;
    }
    return time;
}

// Takes `flight` through `duration` above a wall, and returns whether it meets the wall. A particle whose bounces fall
// below the height `lowest` comes to rest.
fn bounce(flight: ptr<function, Flight>, duration: real, lowest: real) -> bool {
    let weight = -(*flight).pull;
    let stiffness = (*flight).stiffness;
    var left = duration;
    for (var bounces = 0u; bounces < MOST_BOUNCES; bounces++) {
        let time = impact(*flight, left);
        *flight = after(*flight, min(time, left));
        if time == NEVER {
            return bounces > 0u;
        }
        left -= time;
        var speed = abs((*flight).speed);
        if weight > 0.0 {
            let is_gentle = stiffness * speed < GENTLE * weight;
            // Gentle bounces lose speed at the rate 1/3τ, and one from the speed w lasts 2w/weight.
            let phi = decay(select(0.0, stiffness * left / 3.0, is_gentle));
            let last_speed = speed * phi[0];
            if last_speed * last_speed <= 2.0 * weight * lowest {
                break;
            }
            let flights = left * weight * phi[1] / (2.0 * last_speed);
            if is_gentle && flights >= 1.0 {
                let loss = 2.0 / 3.0 * stiffness / weight;
                speed /= 1.0 + floor(flights) * loss * speed;
                let part = flights - floor(flights);
                let y = part * loss * speed;
                left = 2.0 * part * speed / weight * (1.0 - y * (0.5 - y / 3.0));
            }
        }
        (*flight).height = 0.0;
        (*flight).speed = speed;
    }
    (*flight).height = 0.0;
    (*flight).speed = 0.0;
    return true;
}
