//! The order of an array's axes.

use std::fmt;

use super::header::Header;

pub const SPACE: [char; 3] = ['x', 'y', 'z'];
pub const DROPPED: char = '1';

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
    fn parse(text: &str) -> Option<Self> {
        let letters = text.to_lowercase().replace([',', ' '], "");
        let is_sound = |letter: char| "xyzct".contains(letter) && letters.matches(letter).count() == 1;
        letters.chars().all(is_sound).then_some(Self(letters))
    }

    /// The axes with these letters. An index of length 1 that means nothing has [`DROPPED`].
    pub(super) fn new(letters: impl IntoIterator<Item = char>) -> Self {
        Self(letters.into_iter().collect())
    }

    /// The axes that a case gives as `text`, in a domain of `dims` axes, or what is expected.
    pub fn of_case(text: &str, dims: usize) -> Result<Self, String> {
        let needed = &"xyz"[..dims];
        Self::parse(text).filter(|axes| SPACE.iter().filter(|&&letter| axes.has(letter)).count() >= dims).ok_or_else(|| {
            format!(
                "expected a letter for each index of the arrays, in order: each of `{needed}`, and `c` and `t` if they \
                 hold components and times, as in \"{needed}\" or \"t{needed}c\""
            )
        })
    }

    pub(super) fn letters(&self) -> Vec<char> {
        self.0.chars().collect()
    }

    pub(super) fn index(&self, letter: char) -> Option<usize> {
        self.0.find(letter)
    }

    pub fn has(&self, letter: char) -> bool {
        self.0.contains(letter)
    }

    /// The length of the axis `letter` in `shape`, or 1 if there is no such axis.
    pub(super) fn length(&self, letter: char, shape: &[usize]) -> usize {
        self.index(letter).map_or(1, |index| shape[index])
    }

    /// The component and the cell of each value of one time, in the order of the file. Cells count backwards along
    /// the axes for which `is_reversed`.
    pub(super) fn places(
        &self,
        header: &Header,
        is_reversed: [bool; 3],
    ) -> impl Iterator<Item = (usize, usize)> + use<> {
        let cells = SPACE.map(|letter| self.length(letter, &header.shape) as isize);
        let strides = [1, cells[0], cells[0] * cells[1]];
        let cell_steps = [0, 1, 2].map(|axis| if is_reversed[axis] { -strides[axis] } else { strides[axis] });
        // For each axis: its length, what a step along it adds to the component and the cell, and the index on it.
        let wheel = |letter: char| {
            let axis = "xyzc".find(letter)?;
            let step = cell_steps.get(axis).map_or([1, 0], |&step| [0, step]);
            Some((self.length(letter, &header.shape) as isize, step, 0))
        };
        let mut wheels = Vec::from_iter(self.0.chars().filter_map(wheel));
        if !header.is_fortran {
            wheels.reverse();
        }
        let mut place =
            [0, (0..3).filter(|&axis| is_reversed[axis]).map(|axis| (cells[axis] - 1) * strides[axis]).sum()];
        std::iter::repeat_with(move || {
            let [component, cell] = place;
            for (length, step, index) in &mut wheels {
                if *index + 1 < *length {
                    (*index, place) = (*index + 1, [place[0] + step[0], place[1] + step[1]]);
                    break;
                }
                (*index, place) = (0, [place[0] - *index * step[0], place[1] - *index * step[1]]);
            }
            (component as usize, cell as usize)
        })
    }
}
