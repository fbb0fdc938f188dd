//! The order of an array's axes.

use std::fmt;

/// A letter for each index: `x`, `y`, `z`, `c` for the component, and `t` for the time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Axes(String);

impl fmt::Display for Axes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl Axes {
    /// The axes that `text` spells. `None` unless each letter is one of the five, and is there once.
    pub fn parse(text: &str) -> Option<Self> {
        let letters = text.to_lowercase().replace([',', ' '], "");
        let is_sound = |letter: char| "xyzct".contains(letter) && letters.matches(letter).count() == 1;
        letters.chars().all(is_sound).then_some(Self(letters))
    }

    /// The axes that a file gives these `names`. One that is neither space nor time is the component's.
    pub fn named(names: &[String]) -> Option<Self> {
        let letter = |name: &String| match name
            .rsplit('/')
            .next()
            .unwrap_or_default()
            .to_lowercase()
            .trim_end_matches("coor")
        {
            "time" => 't',
            name @ ("x" | "y" | "z" | "t") => name.as_bytes()[0].into(),
            _ => 'c',
        };
        Self::parse(&names.iter().map(letter).collect::<String>()).filter(|axes| axes.has('x'))
    }

    /// [ix, iy, iz], as far as `dims` goes.
    pub fn natural(dims: usize) -> Self {
        Self("xyz"[..dims].into())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn has(&self, letter: char) -> bool {
        self.0.contains(letter)
    }

    /// Whether it has the axes of space of a domain of `dims` axes, and no other of space.
    pub fn spans(&self, dims: usize) -> bool {
        "xyz".chars().enumerate().all(|(axis, letter)| self.has(letter) == (axis < dims))
    }

    /// Whether it has the axes of a domain and no more.
    pub fn is_spatial(&self) -> bool {
        self.count() <= 3 && self.spans(self.count())
    }

    /// The length of the axis `letter` in `shape`, or 1 if there is no such axis.
    pub fn length(&self, letter: char, shape: &[usize]) -> usize {
        self.0.find(letter).map_or(1, |index| shape[index])
    }

    pub fn cells(&self, shape: &[usize]) -> [usize; 3] {
        ['x', 'y', 'z'].map(|letter| self.length(letter, shape))
    }

    /// The letters from the axis that varies fastest in the file to the slowest.
    pub(super) fn stored(&self, is_fortran: bool) -> Vec<char> {
        if is_fortran { self.0.chars().collect() } else { self.0.chars().rev().collect() }
    }

    /// The component and the cell of each value of one time, in the order of the file.
    pub(super) fn places(
        &self,
        shape: &[usize],
        is_fortran: bool,
    ) -> impl Iterator<Item = (usize, usize)> + use<> {
        let [nx, ny, _] = self.cells(shape);
        // For each axis: its length, what a step along it adds to the component and the cell, and the index on it.
        let wheel = |letter: char| {
            let step = [[0, 1], [0, nx], [0, nx * ny], [1, 0]]["xyzc".find(letter)?];
            Some((self.length(letter, shape), step, 0))
        };
        let mut wheels = Vec::from_iter(self.stored(is_fortran).into_iter().filter_map(wheel));
        let mut place = [0; 2];
        std::iter::repeat_with(move || {
            let [component, cell] = place;
            for (length, step, index) in &mut wheels {
                if *index + 1 < *length {
                    (*index, place) = (*index + 1, [place[0] + step[0], place[1] + step[1]]);
                    break;
                }
                (*index, place) = (0, [place[0] - *index * step[0], place[1] - *index * step[1]]);
            }
            (component, cell)
        })
    }
}
