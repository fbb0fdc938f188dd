//! Values that are read more leniently, or more strictly, than serde would.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;
use std::time::Duration;

use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::schema::{Cells, Coefficient};
use super::source::{explain, ron_options};

pub const MOST_POPULATIONS: usize = 1000;

/// A whole number of things. It may be written as a real, as in `2e7`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Count(pub usize);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        count(f64::deserialize(deserializer)?)
    }
}

fn count<E: Error>(value: f64) -> Result<Count, E> {
    if value.fract() == 0.0 && (1.0..=1e15).contains(&value) {
        Ok(Count(value as usize))
    } else {
        Err(E::custom(format!(
            "{} is out of range. Give a whole number from 1 to 1e15",
            crate::text::number(value, 15)
        )))
    }
}

impl<'de> Deserialize<'de> for Cells {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberOrList;
        impl<'de> Visitor<'de> for NumberOrList {
            type Value = Cells;
            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a number of cells, or a list with one for each axis")
            }
            fn visit_f64<E: Error>(self, value: f64) -> Result<Cells, E> {
                count(value).map(Cells::Each)
            }
            fn visit_u64<E: Error>(self, value: u64) -> Result<Cells, E> {
                self.visit_f64(value as f64)
            }
            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Cells, A::Error> {
                std::iter::from_fn(|| list.next_element().transpose())
                    .collect::<Result<_, _>>()
                    .map(Cells::List)
            }
        }
        deserializer.deserialize_any(NumberOrList)
    }
}

/// An untagged enum would lose the names of choices, and with them the hints. So the first character decides.
impl<'de> Deserialize<'de> for Coefficient {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Box::<ron::value::RawValue>::deserialize(deserializer)?;
        let (text, options) = (raw.trim().get_ron(), ron_options());
        let read = match text.chars().next() {
            Some('"' | 'r') => options.from_str(text).map(Self::Formula),
            Some('A'..='Z') => options.from_str(text).map(Self::From),
            _ => options.from_str(text).map(Self::Number),
        };
        read.map_err(|error| D::Error::custom(explain(&error.code)))
    }
}

/// A formula's text.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Expression(pub String);

impl<'de> Deserialize<'de> for Expression {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let hint = |_| D::Error::custom("expected a formula in double quotes, such as \"1\" or \"sin(x)\"");
        String::deserialize(deserializer).map(Self).map_err(hint)
    }
}

/// A time on the clock, written with its units.
#[derive(Debug, Clone, Copy)]
pub struct WallTime(pub Duration);

impl FromStr for WallTime {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let time = humantime::parse_duration(text).ok().filter(|time| !time.is_zero() && !text.contains('M'));
        time.map(Self)
            .ok_or("expected a time above 0 with its unit, such as \"23h\", \"1h30m\", \"2d\" or \"45s\"")
    }
}

impl Serialize for WallTime {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&humantime::format_duration(self.0))
    }
}

impl<'de> Deserialize<'de> for WallTime {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).unwrap_or_default().parse().map_err(D::Error::custom)
    }
}

/// A map that keeps its order, and refuses a name that is used twice.
#[derive(Debug, Clone)]
pub struct Named<T>(pub Vec<(String, T)>);

impl<T> Named<T> {
    /// Refuses one more entry called `name`, unless there is room for it.
    pub fn admit(&self, name: &str) -> Result<(), String> {
        // Names become folders, and some file systems do not tell letter cases apart.
        if self.0.iter().any(|(other, _)| other.eq_ignore_ascii_case(name)) {
            return Err(format!("the name {name:?} is used twice. Rename one of them"));
        }
        if self.0.len() == MOST_POPULATIONS {
            return Err(format!("there are more than {MOST_POPULATIONS} populations. Split the case"));
        }
        Ok(())
    }
}

impl<T: Serialize> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Entries<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
            type Value = Named<T>;
            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("named populations in braces")
            }
            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Named<T>, A::Error> {
                let mut entries = Named(Vec::new());
                while let Some(name) = map.next_key::<String>()? {
                    entries.admit(&name).map_err(A::Error::custom)?;
                    entries.0.push((name, map.next_value()?));
                }
                Ok(entries)
            }
        }
        deserializer.deserialize_map(Entries(PhantomData))
    }
}
