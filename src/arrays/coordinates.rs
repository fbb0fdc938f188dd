//! Finding the coordinates and times of an array among the other arrays of its file.

use super::archive::{Archive, MeshLine, split_key};
use super::conventions::{self, coordinate_names, is_sure_name};
use super::header::{Dimension, Header};
use super::units::{self, TimeUnits, Unit};
use crate::error::Result;

/// The positions of an array's values along one axis.
#[derive(Debug, Clone)]
pub struct Coordinate {
    pub name: String,
    /// They rise.
    pub values: Vec<f64>,
    /// Whether the file has them in the opposite order.
    pub is_falling: bool,
    /// The units that they were converted from and to.
    pub conversion: Option<[Unit; 2]>,
}

/// The times of an array, as its file gives them.
#[derive(Debug, Clone)]
pub struct Times {
    pub values: Vec<f64>,
    pub units: Option<TimeUnits>,
}

impl Times {
    /// Whether the `other` times are the same, but for rounding.
    pub fn agree_with(&self, other: &Self) -> bool {
        let seconds = |times: &Self, index: usize| match times.units {
            Some(units) => (times.values[index] * units.unit.size, units.epoch.unwrap_or(0.0)),
            None => (times.values[index], 0.0),
        };
        (0..self.values.len().min(other.values.len())).all(|index| {
            let [(own, own_epoch), (other, other_epoch)] = [self, other].map(|times| seconds(times, index));
            own.is_nan()
                || (own - other + (own_epoch - other_epoch)).abs() <= 1e-7 * own.abs().max(other.abs())
        })
    }
}

/// What the file says of one index of an array.
#[derive(Debug, Clone, Default)]
pub struct Index {
    pub letter: Option<char>,
    /// The array that has its coordinates: a list, or a mesh that varies along this index only.
    pub source: Option<String>,
}

impl Archive {
    /// The indices of an array as its dimensions tell them.
    pub(super) fn named_indices(&mut self, header: &Header) -> Vec<Index> {
        let mut indices = vec![Index::default(); header.shape.len()];
        for ((index, dimension), &length) in indices.iter_mut().zip(&header.dimensions).zip(&header.shape) {
            let scale = dimension.scale.as_ref().and_then(|scale| self.header(scale).ok());
            let scale = scale.filter(|scale| scale.list_length() == Some(length));
            index.source = dimension.scale.clone().filter(|_| scale.is_some());
            index.letter = conventions::letter(&dimension.name, scale.as_deref())
                .or_else(|| conventions::letter(index.source.as_ref()?, None));
        }
        // A letter that two dimensions claim tells nothing, unless only one of them is longer than 1.
        let claims = |letter| {
            (0..indices.len()).filter(|&at| indices[at].letter == letter && header.shape[at] > 1).count()
        };
        let is_void = |at: usize| claims(indices[at].letter) > usize::from(header.shape[at] > 1);
        for at in Vec::from_iter((0..indices.len()).filter(|&at| is_void(at))) {
            indices[at].letter = None;
        }
        indices
    }

    /// The arrays beside `key` whose names make them coordinates along `letter`.
    pub(super) fn named_coordinates(&self, key: &str, letter: char) -> Vec<String> {
        coordinate_names(letter, key).iter().flat_map(|name| self.beside(key, name)).collect()
    }

    /// The arrays that the attribute `coordinates` of `key` lists, each with its letter.
    fn listed_coordinates(&mut self, key: &str, header: &Header) -> Vec<(char, String)> {
        let names = header.text("coordinates").split_whitespace().take(32);
        let names: Vec<String> = names.flat_map(|name| self.beside(key, name)).collect();
        let lettered =
            |name: String| Some((conventions::letter(&name, Some(&*self.header(&name).ok()?))?, name));
        names.into_iter().filter_map(lettered).collect()
    }

    /// Adds to `indices` what other arrays tell by their own shape or dimensions: meshes, as `np.meshgrid` makes
    /// them, and CF's auxiliary coordinates. `spatial` are the indices that may be axes of space.
    pub(super) fn add_meshes(&mut self, key: &str, indices: &mut [Index], spatial: &[usize]) -> Result<()> {
        let header = self.header(key)?;
        let mut candidates = self.listed_coordinates(key, &header);
        for letter in "xyzt".chars() {
            candidates.extend(self.named_coordinates(key, letter).into_iter().map(|name| (letter, name)));
        }
        let mut sparse: Vec<(char, usize, String)> = Vec::new();
        for (letter, name) in candidates {
            let known = indices.iter().position(|index| index.letter == Some(letter));
            let is_open = header.long_axes().into_iter().any(|at| indices[at].letter.is_none());
            // A mesh `T` is a temperature.
            if name == key
                || split_key(&name).1 == "T"
                || known.map_or(!is_open, |at| indices[at].source.is_some())
            {
                continue;
            }
            let Ok(mesh) = self.header(&name) else { continue };
            let long = mesh.long_axes();
            let Some(places) = indices_of_mesh(&mesh, &header, spatial) else {
                if let [at] = long[..]
                    && mesh.shape.len() == header.shape.len()
                    && mesh.shape[at] == header.shape[at]
                    && sparse.iter().all(|other| other.0 != letter)
                {
                    sparse.push((letter, at, name));
                }
                continue;
            };
            let along = match long[..] {
                [_] => Some(0),
                _ => self
                    .mesh_line(&name)?
                    .and_then(|(index, _)| long.iter().position(|other| *other == index)),
            };
            // Fields are often called `z`, and `Y`, but hardly ever `x`.
            let has_x = indices.iter().any(|index| index.letter == Some('x'));
            let is_position = (letter == 'x' || (letter == 'y' && has_x))
                && (is_sure_name(&name) || header.text("coordinates").contains(split_key(&name).1));
            match along.map(|along| &mut indices[places[along]]) {
                Some(index) if index.letter == known.map(|_| letter) => {
                    *index = Index { letter: Some(letter), source: Some(name) };
                }
                None if known.is_none() && is_position && !self.is_uniform(&name)? => {
                    return Err(self.fault(
                        &name,
                        "is a coordinate that varies along more than one index, as on a curved or turned grid. \
                         Interpolate the values to a uniform grid",
                    ));
                }
                _ => {}
            }
        }
        // A row and a column broadcast to a mesh. Two rows, as MATLAB keeps any lists, tell nothing.
        let is_apart =
            |(_, at, _): &(char, usize, String)| sparse.iter().filter(|other| other.1 == *at).count() == 1;
        if sparse.len() > 1
            && sparse.iter().all(is_apart)
            && indices.iter().all(|index| index.letter.is_none())
        {
            for (letter, at, name) in sparse {
                indices[at] = Index { letter: Some(letter), source: Some(name) };
            }
        }
        Ok(())
    }

    /// The line of values that the mesh `key` repeats, if it does.
    fn mesh_line(&mut self, key: &str) -> Result<MeshLine> {
        if let Some(line) = self.mesh_lines.get(key) {
            return Ok(line.clone());
        }
        let header = self.header(key)?;
        self.check_memory(key, 8.0 * header.shape.iter().sum::<usize>() as f64)?;
        // For each index: its stride, the first value seen at each place along it, and how far others stray from those.
        let mut lines: Vec<_> = header
            .long_axes()
            .into_iter()
            .map(|index| (index, header.stride(index), Vec::new(), 0.0_f64))
            .collect();
        let mut first = 0;
        self.stream(key, 0..header.shape.iter().product(), &mut |values| {
            for (index, stride, line, stray) in &mut lines {
                for (place, &value) in (first..).zip(values) {
                    match line.get(place / *stride % header.shape[*index]) {
                        Some(seen) => *stray = stray.max(f64::abs(value - seen)),
                        None => line.push(value),
                    }
                }
            }
            first += values.len();
        })?;
        let is_repeated = |line: &[f64], stray: f64| {
            stray < 0.01 * (line[line.len() - 1] - line[0]).abs() / line.len() as f64
        };
        let line = lines
            .into_iter()
            .find(|(.., line, stray)| is_repeated(line, *stray))
            .map(|(index, _, line, _)| (index, line));
        self.mesh_lines.insert(key.into(), line.clone());
        Ok(line)
    }

    /// Whether all values of the array `key` are the same.
    pub(super) fn is_uniform(&mut self, key: &str) -> Result<bool> {
        let count = self.header(key)?.shape.iter().product();
        let mut first = None;
        let mut is_uniform = true;
        self.stream(key, 0..count, &mut |values| {
            is_uniform &= values.iter().all(|value| value == first.get_or_insert(*value));
        })?;
        Ok(is_uniform)
    }

    /// The lists beside `key` whose names make them coordinates along `letter`, with their lengths.
    pub(super) fn named_lists(&mut self, key: &str, letter: char) -> Vec<(String, usize)> {
        let names = self.named_coordinates(key, letter);
        names
            .into_iter()
            .filter_map(|name| self.header(&name).ok()?.list_length().map(|length| (name, length)))
            .collect()
    }

    /// The values of the list or mesh `name`.
    fn line(&mut self, name: &str) -> Result<Vec<f64>> {
        match self.header(name)?.list_length() {
            Some(_) => self.list(name),
            None => Ok(self.mesh_line(name)?.unwrap_or_default().1),
        }
    }

    /// The coordinates of the array `key` along `index`, on which it has `length` values. It adds to `warnings`.
    pub(super) fn coordinate(
        &mut self,
        key: &str,
        index: &Index,
        length: usize,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Coordinate>> {
        let letter = index.letter.unwrap_or_default();
        let mut lists = self.named_lists(key, letter);
        // A list with one value more holds the cells' edges.
        lists.retain(|list| list.1 == length || (list.1 == length + 1 && index.source.is_none()));
        lists.sort_by_key(|list| list.1);
        let Some(name) = index.source.clone().or(lists.first().map(|list| list.0.clone())) else {
            return Ok(None);
        };
        let is_faces = |name: &str| {
            conventions::face_names(letter).any(|face| face.eq_ignore_ascii_case(split_key(name).1))
        };
        if let Some((other, _)) = lists.iter().find(|list| list.1 == length && is_faces(&list.0))
            && index.source.is_none()
            && is_sure_name(&name)
        {
            warnings.push(format!(
                "{}: it has both `{name}` and `{other}`, and its values are taken to lie at `{name}`. If the grid is \
                 staggered, name a component's own coordinates after it, as `xu` or `yv`",
                self.name
            ));
        }
        let mut values = self.line(&name)?;
        if values.len() == length + 1 {
            values = values.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
        }
        let header = self.header(&name)?;
        let from = units::length(header.text("units"));
        let to = units::of_velocity(self.header(key)?.text("units")).0;
        let conversion = from.zip(to).filter(|(from, to)| from != to).map(<[Unit; 2]>::from);
        let sign = if letter == 'z' && conventions::points_down(&header) { -1.0 } else { 1.0 };
        let factor = sign * conversion.map_or(1.0, |[from, to]| from.size / to.size);
        values.iter_mut().for_each(|value| *value *= factor);
        let is_falling = values.first() > values.last();
        if is_falling {
            values.reverse();
        }
        let is_sound = values.len() == length && values.iter().all(|value| value.abs() < 1e100);
        if is_sound && values.is_sorted_by(|a, b| a < b) {
            Ok(Some(Coordinate { name, values, is_falling, conversion }))
        } else if length == 1 || (index.source.is_none() && !is_sure_name(&name)) {
            Ok(None)
        } else {
            Err(self.fault(
                &name,
                "neither rises nor falls throughout, so it is not the coordinates of a grid. Sort the values along it; \
                 or, if they are particles, average them in cells",
            ))
        }
    }

    /// The `count` times of the array `key`, if the file has them. `source` is the list that its time axis names.
    pub(super) fn times(
        &mut self,
        key: &str,
        source: Option<&String>,
        count: usize,
    ) -> Result<Option<Times>> {
        let header = self.header(key)?;
        let listed = self.listed_coordinates(key, &header).into_iter().filter(|listed| listed.0 == 't');
        let mut names: Vec<String> = listed.map(|listed| listed.1).collect();
        names.extend(self.named_coordinates(key, 't'));
        // In MATLAB's files `T` is more often a temperature.
        names.sort_by_key(|name| split_key(name).1 == "T");
        let mut is_list =
            |name: &String| self.header(name).is_ok_and(|list| list.list_length() == Some(count));
        let Some(name) = source.cloned().or_else(|| names.into_iter().find(&mut is_list)) else {
            return Ok(None);
        };
        let list = self.header(&name)?;
        let units = TimeUnits::parse(list.text("units"), list.text("calendar"))
            .map_err(|words| self.fault(&name, words))?;
        Ok(Some(Times { values: self.line(&name)?, units }))
    }

    /// Whether the array `key` tells where or when the values of others lie.
    pub fn is_coordinate(&mut self, key: &str) -> bool {
        let base = split_key(key).1.to_lowercase();
        let is_scale = |header: &Header| {
            header.dimensions.iter().any(|dimension| dimension.scale.as_deref() == Some(key))
        };
        let header = self.header(key).ok();
        header.as_deref().is_some_and(is_scale)
            || header.is_some_and(|list| {
                list.list_length().is_some() && conventions::letter(key, Some(&list)).is_some()
            })
            || "xyz".chars().any(|letter| coordinate_names(letter, "").contains(&base))
    }

    /// Whether the file says that the last index of the array `key` runs over a vector's components.
    pub fn is_vector(&mut self, key: &str) -> bool {
        self.header(key).is_ok_and(|header| {
            header.dimensions.last().is_some_and(|last| *last == Dimension::of_components())
        })
    }

    /// The arrays of numbers that are no coordinates, and have the most values.
    pub fn largest_arrays(&mut self) -> Vec<String> {
        let mut sized = Vec::new();
        for key in self.arrays().to_vec() {
            if let (Ok(header), false) = (self.header(&key), self.is_coordinate(&key)) {
                sized.push((header.shape.iter().product::<usize>(), key));
            }
        }
        let most = sized.iter().map(|array| array.0).max();
        sized.into_iter().filter(|array| Some(array.0) == most).map(|array| array.1).collect()
    }

    /// The one array whose CF `standard_name` is among `names`.
    pub fn with_standard_name(&mut self, names: &[&str]) -> Option<String> {
        let mut keys = self.arrays().to_vec();
        keys.retain(|key| self.header(key).is_ok_and(|header| names.contains(&header.text("standard_name"))));
        keys.pop().filter(|_| keys.is_empty())
    }
}

/// The index of the `array` that each long axis of `mesh` is, if their dimensions or their shapes settle that.
fn indices_of_mesh(mesh: &Header, array: &Header, spatial: &[usize]) -> Option<Vec<usize>> {
    let long = mesh.long_axes();
    if !mesh.dimensions.is_empty() && !array.dimensions.is_empty() && !long.is_empty() {
        let same = |&at: &usize| {
            let is_same = |index: &usize| {
                array.dimensions[*index] == mesh.dimensions[at] && array.shape[*index] == mesh.shape[at]
            };
            (0..array.shape.len()).find(is_same).filter(|_| !mesh.dimensions[at].name.is_empty())
        };
        return long.iter().map(same).collect();
    }
    // The mesh's lengths must be among the array's in one way only, so searches from both ends must agree.
    let search = |indices: &mut dyn Iterator<Item = &usize>, wanted: &mut dyn Iterator<Item = &usize>| {
        let mut indices = indices.copied();
        wanted
            .map(|&at| indices.find(|&index| array.shape[index] == mesh.shape[at]))
            .collect::<Option<Vec<usize>>>()
    };
    [spatial, &array.long_axes()].into_iter().filter(|_| long.len() > 1).find_map(|indices| {
        let backward = search(&mut indices.iter().rev(), &mut long.iter().rev())?;
        search(&mut indices.iter(), &mut long.iter())
            .filter(|forward| forward.iter().eq(backward.iter().rev()))
    })
}
