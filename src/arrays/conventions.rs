//! The names and CF attributes by which files tell which axis a coordinate belongs to.

use super::archive::split_key;
use super::header::Header;

/// Endings that a coordinate's letter may have in the name of an array beside the data.
const PLAIN_ENDINGS: [&str; 10] = ["", "coor", "coord", "coords", "_coord", "grid", "_grid", "c", "_c", "s"];
/// Those of the faces of a staggered grid.
const FACE_ENDINGS: [&str; 9] = ["h", "f", "e", "_h", "_f", "_face", "_faces", "_edges", "_stag"];

/// The names, in lower case, that the coordinates along `letter` of the array `key` may have beside it. The likeliest
/// come first.
pub fn coordinate_names(letter: char, key: &str) -> Vec<String> {
    let others: &[&str] = match letter {
        't' => return ["time", "t", "times"].map(String::from).into(),
        'x' => &["xx", "lon", "longitude"],
        'y' => &["yy", "lat", "latitude"],
        _ => &["zz"],
    };
    let own = split_key(key).1.to_lowercase();
    // As `xu` is for `u`.
    let own = [format!("{letter}{own}"), format!("{letter}_{own}")]
        .into_iter()
        .filter(|_| ["u", "v", "w"].contains(&&*own));
    let plain = PLAIN_ENDINGS.iter().map(|ending| format!("{letter}{ending}"));
    own.chain(plain).chain(others.iter().map(|name| name.to_string())).chain(face_names(letter)).collect()
}

pub fn face_names(letter: char) -> impl Iterator<Item = String> {
    FACE_ENDINGS.iter().map(move |ending| format!("{letter}{ending}"))
}

/// Whether `name` can only be a coordinate, so that an array of that name must be a sound one.
pub fn is_sure_name(name: &str) -> bool {
    matches!(split_key(name).1.to_lowercase().trim_end_matches("coor"), "x" | "y" | "z")
}

/// The axis of the dimension or coordinate `name`: `x`, `y`, `z` or `t`. `header` is that of its values.
pub fn letter(name: &str, header: Option<&Header>) -> Option<char> {
    let name = split_key(name).1.to_lowercase();
    // A bare letter is the user's own word, and overrules what a library has filled in.
    let bare = "xyzt".chars().find(|letter| name == letter.to_string());
    bare.or_else(|| header.and_then(letter_by_attributes)).or_else(|| letter_by_name(&name))
}

fn letter_by_attributes(header: &Header) -> Option<char> {
    let units = header.text("units").to_lowercase();
    let axis = header.text("axis").to_lowercase();
    let stated = "xyzt".chars().find(|letter| axis == letter.to_string());
    stated.or(match header.text("standard_name") {
        "longitude" | "grid_longitude" | "projection_x_coordinate" => Some('x'),
        "latitude" | "grid_latitude" | "projection_y_coordinate" => Some('y'),
        "height" | "altitude" | "depth" | "air_pressure" => Some('z'),
        "time" => Some('t'),
        _ if units.contains(" since ") || super::units::time(&units).is_some() => Some('t'),
        _ if units.starts_with("degree") && ["east", "_e"].iter().any(|end| units.ends_with(end)) => {
            Some('x')
        }
        _ if units.starts_with("degree") && ["north", "_n"].iter().any(|end| units.ends_with(end)) => {
            Some('y')
        }
        _ if !header.text("positive").is_empty() || points_down(header) => Some('z'),
        _ => None,
    })
}

fn letter_by_name(name: &str) -> Option<char> {
    let by_word = |word: &str| match word {
        "lon" | "longitude" | "rlon" | "easting" | "east" => Some('x'),
        "lat" | "latitude" | "rlat" | "northing" | "north" => Some('y'),
        "height" | "altitude" | "alt" | "top" => Some('z'),
        "time" | "times" | "t" => Some('t'),
        // As in `xh`, `yu`, `xcoor` and `nz`, but not `xyz`, `xi` or `year`.
        _ => "xyz".chars().find(|&letter| {
            let endings = [
                "", "c", "e", "f", "g", "h", "m", "p", "q", "s", "t", "u", "v", "w", "p1", "coor", "coord",
                "dim", "axis",
            ];
            word.strip_prefix(letter).is_some_and(|ending| endings.contains(&ending))
                || word.strip_suffix(letter).is_some_and(|start| ["n", "dim"].contains(&start))
        }),
    };
    name.split(['_', ' ', '-', '[', '(']).find_map(by_word)
}

/// Whether a vertical coordinate grows downwards, as a depth or a pressure does.
pub fn points_down(header: &Header) -> bool {
    match header.text("positive") {
        "" => ["pa", "hpa", "mb", "mbar", "millibar", "millibars"]
            .contains(&&*header.text("units").to_lowercase()),
        positive => positive.eq_ignore_ascii_case("down"),
    }
}
