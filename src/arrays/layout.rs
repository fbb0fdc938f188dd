//! What each index of an array means. It is taken from the case or the file, and otherwise asked for.

use std::fmt::Display;
use std::sync::Arc;

use super::archive::{self, Archive};
use super::axes::{Axes, DROPPED, SPACE};
use super::coordinates::{Coordinate, Index, Times};
use super::header::Header;
use super::units::{self, Unit};
use crate::error::{Error, Result};
use crate::text;

/// What an array is to hold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Content {
    Scalar,
    /// A velocity's component along this axis.
    Component(usize),
    /// All components of a velocity.
    Vector,
}

#[derive(Debug, Clone)]
pub struct Layout {
    file: String,
    pub key: String,
    pub(super) header: Arc<Header>,
    pub(super) content: Content,
    /// Its letters of space are the domain's.
    pub(super) axes: Axes,
    /// The file's axis for each of the domain's. They differ for a plane of x and z in a 2D domain.
    pub file_axes: Vec<usize>,
    /// The places on its axis of components that are read.
    pub(super) components: Vec<usize>,
    pub(super) coordinates: [Option<Coordinate>; 3],
    time_source: Option<String>,
    /// What was done to read it, and what was doubtful.
    pub(super) remarks: Vec<String>,
    pub(super) warnings: Vec<String>,
}

/// A letter for each index, where one is known.
type Letters = Vec<Option<char>>;

impl Layout {
    /// The layout of the array `key` in a domain of `dims` axes. The axes that the case has `given` overrule the file.
    pub fn of(
        archive: &mut Archive,
        key: &str,
        content: Content,
        dims: usize,
        given: Option<&Axes>,
    ) -> Result<Self> {
        let header = archive.header(key)?;
        let mut layout = Self {
            file: archive.name.clone(),
            key: key.into(),
            header: Arc::clone(&header),
            content,
            axes: Axes::new([]),
            file_axes: (0..dims).collect(),
            components: vec![0],
            coordinates: [None, None, None],
            time_source: None,
            remarks: Vec::from_iter(archive.remark()),
            warnings: Vec::new(),
        };
        let mut indices = archive.named_indices(&header);
        let stated = given.map(|given| layout.spread(given, &indices)).transpose()?;
        let may_be_space = |at: &usize| {
            !matches!(stated.as_ref().map_or(indices[*at].letter, |stated| stated[*at]), Some('t' | 'c'))
        };
        let spatial: Vec<usize> = header.long_axes().into_iter().filter(may_be_space).collect();
        archive.add_meshes(key, &mut indices, &spatial)?;
        let letters = match stated {
            Some(stated) => stated,
            None => layout.infer(archive, indices.iter().map(|index| index.letter).collect())?,
        };
        let space = layout.fit(&letters)?;
        layout.pick_components(&space, &indices)?;
        // The numbers of frames are no times.
        let time = layout.axes.index('t').map(|at| &indices[at]).filter(|index| index.letter == Some('t'));
        layout.time_source = time.and_then(|index| index.source.clone());
        let own = Vec::from_iter(space.iter().filter_map(|&at| indices[at].letter));
        if !own.is_sorted() && own.iter().all(|letter| SPACE[..dims].contains(letter)) {
            let said = Axes::new(header.long_axes().into_iter().map(|at| indices[at].letter.unwrap_or('c')));
            layout.warnings.push(format!(
                "{}: its axes are `{said}` by its own account, but `axes` overrules that",
                archive.name
            ));
        }
        for (axis, &at) in space.iter().enumerate() {
            let index = Index { letter: indices[at].letter.or(letters[at]), ..indices[at].clone() };
            layout.coordinates[axis] =
                archive.coordinate(key, &index, header.shape[at], &mut layout.warnings)?;
        }
        Ok(layout)
    }

    /// An error about the array. `words` follow its name.
    pub fn fault(&self, words: impl Display) -> Error {
        archive::fault(&self.file, &self.key, words)
    }

    pub(super) fn shape_fault(&self, words: impl Display) -> Error {
        self.fault(format!("has the shape ({}). {words}", text::join(&self.header.shape, ", ")))
    }

    pub(super) fn file(&self) -> &str {
        &self.file
    }

    /// Its values along each axis of the domain.
    pub(super) fn lengths(&self) -> [usize; 3] {
        SPACE.map(|letter| self.axes.length(letter, &self.header.shape))
    }

    pub fn time_count(&self) -> usize {
        self.axes.length('t', &self.header.shape)
    }

    /// The `count` times that its file has for it, or for it and its like.
    pub fn times(&self, archive: &mut Archive, count: usize) -> Result<Option<Times>> {
        archive.times(&self.key, self.time_source.as_ref().filter(|_| count == self.time_count()), count)
    }

    /// The unit of time in the units of its values, if they are a velocity's.
    pub fn time_unit(&self) -> Option<Unit> {
        units::of_velocity(self.header.text("units")).1
    }

    fn dims(&self) -> usize {
        self.file_axes.len()
    }

    fn needs_components(&self) -> bool {
        self.content == Content::Vector && self.dims() > 1
    }

    /// The letters `given`, which may leave out indices of length 1.
    fn spread(&self, given: &Axes, indices: &[Index]) -> Result<Letters> {
        let shape = &self.header.shape;
        let mut letters = given.letters().into_iter();
        let mut short = Vec::from_iter((0..shape.len()).filter(|&at| shape[at] == 1));
        short.sort_by_key(|&at| indices[at].letter.is_some_and(|letter| given.has(letter)));
        let Some(dropped) = shape.len().checked_sub(letters.len()).and_then(|spare| short.get(..spare))
        else {
            let known = indices.iter().map(|index| index.letter).collect();
            return Err(
                self.shape_fault(format!("That does not fit `axes: \"{given}\"`. {}", self.advice(&known)))
            );
        };
        Ok((0..shape.len()).map(|at| if dropped.contains(&at) { None } else { letters.next() }).collect())
    }

    /// Completes the `letters` that dimensions and meshes gave, by the lengths of lists and by what is left over.
    fn infer(&mut self, archive: &mut Archive, mut letters: Letters) -> Result<Letters> {
        let header = Arc::clone(&self.header);
        let shape = &header.shape;
        let dims = self.dims();
        let is_unnamed = letters.iter().all(Option::is_none);
        let lists = ['x', 'y', 'z', 't']
            .map(|letter| archive.named_lists(&self.key, letter).first().map(|list| list.1));
        let open = |letters: &Letters| {
            Vec::from_iter(header.long_axes().into_iter().filter(|&at| letters[at].is_none()))
        };
        let unknown = open(&letters);
        for (letter, length) in "xyzt".chars().zip(lists) {
            if let [at] = Vec::from_iter(unknown.iter().copied().filter(|&at| Some(shape[at]) == length))[..]
                && lists.iter().filter(|other| **other == length).count() == 1
                && !letters.contains(&Some(letter))
            {
                letters[at] = Some(letter);
            }
        }
        let lacking = |letters: &Letters| {
            let count =
                dims.saturating_sub(SPACE.iter().filter(|&&letter| letters.contains(&Some(letter))).count());
            Vec::from_iter(SPACE.into_iter().filter(|&letter| !letters.contains(&Some(letter))).take(count))
        };
        if is_unnamed
            && !lacking(&letters).is_empty()
            && let Some(natural) = self.natural(archive, &lists[..dims])?
        {
            return Ok(natural);
        }
        let is_named_vector = self.content == Content::Vector && archive.is_vector(&self.key);
        if is_named_vector {
            letters[shape.len() - 1] = Some('c');
        } else if self.needs_components() {
            let mut candidates = open(&letters);
            if candidates.len() > 1 {
                candidates.retain(|&at| [dims, 3].contains(&shape[at]));
            }
            if let [at] = candidates[..] {
                letters[at] = Some('c');
            }
        }
        let mut left = open(&letters);
        if left.is_empty() {
            left.extend((0..shape.len()).filter(|&at| letters[at].is_none()).take(1));
        }
        if let ([at], [letter]) = (&left[..], &lacking(&letters)[..]) {
            letters[*at] = Some(*letter);
        }
        if open(&letters).is_empty() && lacking(&letters).is_empty() {
            return Ok(letters);
        }
        Err(self.fault(format!(
            "has the shape ({}), and the order of its axes cannot be known. {}",
            text::join(shape, ", "),
            self.advice(&letters)
        )))
    }

    /// The order [ix, iy, iz], if the array is known to have it. `lists` are the lengths of its file's coordinates.
    fn natural(&mut self, archive: &mut Archive, lists: &[Option<usize>]) -> Result<Option<Letters>> {
        let shape = &self.header.shape;
        let dims = self.dims();
        let long = self.header.long_axes();
        let indices = match shape.get(dims..) {
            Some(rest) if rest.iter().all(|length| *length == 1) && (dims > 1 || long.is_empty()) => {
                (0..dims).collect()
            }
            // With a third component, it could be any plane.
            _ if long.len() == dims && (dims != 2 || !archive.has("w")) => long,
            _ => return Ok(None),
        };
        let lengths = Vec::from_iter(indices.iter().map(|&at| shape[at]));
        let listed = || lists.iter().zip(&lengths).filter_map(|(list, &length)| Some(((*list)?, length)));
        // The lists may hold the cells' edges, and a staggered component may have one value more than they.
        let agrees = listed().all(|(list, length)| list == length + 1)
            || listed()
                .all(|(list, length)| list == length || list + 1 == length || !lengths.contains(&list));
        if self.needs_components() || (dims > 1 && !agrees) {
            return Ok(None);
        }
        if dims > 1 && archive.is_npz {
            self.remarks.push(format!("taken as indexed [{}]", ["ix", "iy", "iz"][..dims].join(", ")));
        } else if dims > 1
            && (lengths.iter().any(|length| *length != lengths[0]) || !archive.is_uniform(&self.key)?)
        {
            // Only a square of equal values reads the same in every order.
            return Ok(None);
        }
        Ok(Some(
            (0..shape.len())
                .map(|at| indices.iter().position(|index| *index == at).map(|axis| SPACE[axis]))
                .collect(),
        ))
    }

    /// How to give `axes` for an array of this shape, of which some letters are `known`.
    fn advice(&self, known: &Letters) -> String {
        let shape = &self.header.shape;
        let dims = self.dims();
        let needed = dims + usize::from(self.needs_components());
        let mut indices = self.header.long_axes();
        if indices.len() < needed {
            indices = (0..shape.len().min(needed)).collect();
        }
        if !(needed..=needed + 1).contains(&indices.len()) {
            let components = if self.needs_components() { ", and one for the components" } else { "" };
            return format!(
                "A {dims}D domain needs {dims} axes of space{components}. Check `domain.cells` and `arrays`"
            );
        }
        let mut letters: Letters =
            indices.iter().map(|&at| known[at].filter(|letter| "xyztc".contains(*letter))).collect();
        let mut put = |letter: char, order: Vec<usize>| {
            if let (false, Some(at)) =
                (letters.contains(&Some(letter)), order.into_iter().find(|&at| letters[at].is_none()))
            {
                letters[at] = Some(letter);
            }
        };
        let mut slowest_first = Vec::from_iter(0..indices.len());
        if self.header.is_fortran {
            slowest_first.reverse();
        }
        if indices.len() > needed {
            put('t', slowest_first);
        }
        if self.needs_components() {
            let mut last_first = Vec::from_iter((0..indices.len()).rev());
            last_first.sort_by_key(|&at| ![dims, 3].contains(&shape[indices[at]]));
            put('c', last_first);
        }
        let spell = |is_backward: bool| {
            let mut space = Vec::from_iter(
                SPACE[..dims].iter().copied().filter(|&letter| !letters.contains(&Some(letter))),
            );
            if !is_backward {
                space.reverse();
            }
            String::from_iter(letters.iter().filter_map(|letter| letter.or_else(|| space.pop())))
        };
        let [forward, backward] = [false, true].map(spell);
        let other = if forward == backward {
            String::new()
        } else {
            format!(", or `axes: \"{backward}\"` if the order is the reverse")
        };
        format!(
            "Give a letter for each index, with `c` for the component and `t` for time: \
             `Files(paths: [..], axes: \"{forward}\")`{other}"
        )
    }

    /// Sets the axes from the `letters`, and returns the index that each axis of the domain has.
    fn fit(&mut self, letters: &Letters) -> Result<Vec<usize>> {
        let shape = &self.header.shape;
        let dims = self.dims();
        let index_of = |letter: char| {
            (0..shape.len()).filter(|&at| letters[at] == Some(letter)).max_by_key(|&at| shape[at])
        };
        let mut space: Vec<(usize, usize)> =
            (0..3).filter_map(|axis| Some((axis, index_of(SPACE[axis])?))).collect();
        while space.len() > dims {
            let Some(flat) = space.iter().rposition(|&(_, at)| shape[at] == 1) else {
                return Err(self.shape_fault(format!(
                    "It has {} axes of space, and the domain has {dims}. Cut a part of it out, or change `domain`",
                    space.len()
                )));
            };
            space.remove(flat);
        }
        let mut fitted = vec![DROPPED; shape.len()];
        space.iter().zip(SPACE).for_each(|(&(_, at), letter)| fitted[at] = letter);
        ['c', 't']
            .into_iter()
            .for_each(|letter| index_of(letter).into_iter().for_each(|at| fitted[at] = letter));
        if (0..shape.len()).any(|at| fitted[at] == DROPPED && shape[at] > 1) || space.len() < dims {
            return Err(self.shape_fault(self.advice(&vec![None; shape.len()])));
        }
        if fitted.contains(&DROPPED) && self.header.dimensions.iter().all(|one| one.name != "z") {
            self.remarks.push("axes of length 1 dropped".into());
        }
        self.axes = Axes::new(fitted);
        self.file_axes = space.iter().map(|&(axis, _)| axis).collect();
        if self.is_turned() {
            let axes = text::join(self.file_axes.iter().map(|&axis| SPACE[axis]), " and ");
            self.remarks
                .push(format!("its {axes} taken as the domain's {}", text::join(&SPACE[..dims], " and ")));
        }
        let times = self.axes.index('t').filter(|&at| shape[at] > 1);
        if times.is_some_and(|at| self.header.stride(at) * shape[at] != shape.iter().product::<usize>()) {
            return Err(self.shape_fault(
                "Its time must vary slowest, so that one time can be read. Save it with `t` first in C order, or last \
                 in MATLAB",
            ));
        }
        Ok(space.into_iter().map(|(_, at)| at).collect())
    }

    /// Whether the domain's axes are others than the file's of the same letters.
    pub fn is_turned(&self) -> bool {
        !self.file_axes.iter().copied().eq(0..self.dims())
    }

    /// Chooses the components along the indices `space`, of a vector that may have one out of their plane too.
    fn pick_components(&mut self, space: &[usize], indices: &[Index]) -> Result<()> {
        let held = self.axes.length('c', &self.header.shape);
        let needed = if self.content == Content::Vector { self.dims() } else { 1 };
        let own = |axis: usize| SPACE.iter().position(|&letter| indices[space[axis]].letter == Some(letter));
        self.components = (0..needed).collect();
        if held == 3 && needed < 3 && self.content == Content::Vector {
            self.components =
                (0..needed).map(own).collect::<Option<_>>().unwrap_or_else(|| self.file_axes.clone());
            let names = text::join(self.components.iter().map(|&axis| SPACE[axis]), " and ");
            self.remarks.push(format!("only the velocity along {names} is used"));
        } else if held != needed {
            let axes = self.axes.to_string().replace(DROPPED, "");
            return Err(self.shape_fault(format!(
                "As `{axes}` it has {held} components, and {needed} are needed. Check `axes`"
            )));
        }
        Ok(())
    }
}
