//! Values that are read more leniently, or more strictly, than serde would.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;
use std::time::Duration;

use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub const MOST_POPULATIONS: usize = 1000;

/// The default of every `seed`.
pub fn first_seed() -> u64 {
    1
}

/// A whole number of things. It may be written as a real, as in `2e7`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Count(pub usize);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        count(f64::deserialize(deserializer)?)
    }
}

/// `value` as a count, if it is a whole number in range.
pub fn count<E: Error>(value: f64) -> Result<Count, E> {
    if value.fract() == 0.0 && (1.0..=1e15).contains(&value) {
        Ok(Count(value as usize))
    } else {
        Err(E::custom(format!(
            "{} is out of range. Give a whole number from 1 to 1e15",
            crate::text::number(value, 15)
        )))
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

/// A length of wall time, written with its units.
#[derive(Debug, Clone, Copy, PartialEq)]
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

/// Two maps are equal if they have the same entries, in any order.
impl<T: PartialEq> PartialEq for Named<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.0.iter().all(|(name, value)| other.get(name) == Some(value))
    }
}

impl<T> Named<T> {
    pub fn get(&self, name: &str) -> Option<&T> {
        self.0.iter().find(|(other, _)| other == name).map(|(_, value)| value)
    }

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
