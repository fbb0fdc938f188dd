//! The units of times and lengths as files spell them, and the dates of the CF conventions.

use super::header::{Outcome, quoted};

/// A unit's spellings, of which the first is its name, and its size in seconds or metres.
type Units = [(&'static str, f64)];

const TIMES: &Units = &[
    ("seconds second secs sec s", 1.0),
    ("nanoseconds nanosecond nsec ns", 1e-9),
    ("microseconds microsecond usec us µs μs", 1e-6),
    ("milliseconds millisecond millisecs msecs msec ms", 1e-3),
    ("minutes minute mins min", 60.0),
    ("hours hour hrs hr h", 3600.0),
    ("days day d", 86400.0),
    ("weeks week", 604800.0),
];

const LENGTHS: &Units = &[
    ("m metres meters metre meter", 1.0),
    ("km kilometres kilometers kilometre kilometer", 1e3),
    ("cm centimetres centimeters centimetre centimeter", 1e-2),
    ("mm millimetres millimeters millimetre millimeter", 1e-3),
    ("µm μm um micrometres micrometers microns micron", 1e-6),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    pub name: &'static str,
    /// In seconds or metres.
    pub size: f64,
}

pub const SECOND: Unit = Unit { name: "seconds", size: 1.0 };

fn find(units: &Units, word: &str) -> Option<Unit> {
    let word = word.trim().to_lowercase();
    let (spellings, size) = units.iter().find(|unit| unit.0.split(' ').any(|spelling| spelling == word))?;
    Some(Unit { name: spellings.split(' ').next()?, size: *size })
}

pub fn length(word: &str) -> Option<Unit> {
    find(LENGTHS, word)
}

pub fn time(word: &str) -> Option<Unit> {
    find(TIMES, word)
}

pub fn is_known(word: &str) -> bool {
    length(word).or(time(word)).is_some()
}

/// The units of length and time in those of a velocity, such as `m/s`, `km h-1` or `metres per second`.
pub fn of_velocity(units: &str) -> (Option<Unit>, Option<Unit>) {
    let mut words = units.split(|c: char| !c.is_alphabetic()).filter(|word| !["", "per"].contains(word));
    (words.next().and_then(length), words.next().and_then(time))
}

/// The units of a list of times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TimeUnits {
    pub unit: Unit,
    /// The date from which they count, in seconds from a day that is fixed for the calendar.
    pub epoch: Option<f64>,
}

impl TimeUnits {
    /// Units such as `ms` or `hours since 2024-01-01 06:00`. Those of no physical time, such as `1`, give `None`.
    pub fn parse(units: &str, calendar: &str) -> Outcome<Option<Self>> {
        let lower = units.to_lowercase();
        let (word, date) =
            lower.split_once(" since ").map_or((lower.as_str(), None), |(word, date)| (word, Some(date)));
        let refusal = || {
            format!(
                "has the units `{}`, which cannot be turned into seconds. Give `Files(paths: [..], interval: ..)` or \
                 `times: [..]`",
                quoted(units)
            )
        };
        let Some(unit) = time(word) else {
            let is_time = date.is_some() || ["month", "year", "%y"].iter().any(|unit| word.contains(unit));
            return if is_time { Err(refusal()) } else { Ok(None) };
        };
        // A start that is no date, as in `seconds since start`, is the same for all files.
        let date = date.filter(|date| date.contains(|c: char| c.is_ascii_digit()));
        let epoch =
            date.map(|date| seconds_of(date, &calendar.to_lowercase()).ok_or_else(refusal)).transpose()?;
        Ok(Some(Self { unit, epoch }))
    }
}

/// A date such as `2024-1-31`, `2024-01-31t06:00:00.5z` or `2024-01-31 06:00 +01:00`, in lower case.
fn seconds_of(date: &str, calendar: &str) -> Option<f64> {
    let date = date.trim().trim_end_matches("utc").trim_end_matches("gmt").trim_end_matches(['z', ' ']);
    let (day, rest) = date.split_once([' ', 't']).unwrap_or((date, ""));
    let rest = rest.trim();
    let (clock, zone) = rest.split_at(rest.find(['+', '-', ' ']).unwrap_or(rest.len()));
    let mut parts = day.rsplitn(3, '-').map(|part| part.parse::<i32>().ok().map(i64::from));
    let [day, month, year] = [parts.next()??, parts.next()??, parts.next()??];
    let seconds = |clock: &str| -> Option<f64> {
        let parts = clock.split(':').filter(|part| !part.is_empty()).zip([3600.0, 60.0, 1.0]);
        parts.map(|(part, size)| Some(part.parse::<f64>().ok()? * size)).sum()
    };
    let digits = zone.trim_start_matches(['+', '-', ' ']);
    let shift = match digits.parse::<u32>() {
        Ok(packed) if digits.len() > 2 => f64::from(packed / 100 * 3600 + packed % 100 * 60),
        _ => seconds(digits)?,
    };
    let shift = if zone.contains('-') { -shift } else { shift };
    ((1..=12).contains(&month) && (1..=31).contains(&day)).then_some(())?;
    Some(86400.0 * day_number(year, month, day, calendar) as f64 + seconds(clock)? - shift)
}

fn day_number(year: i64, month: i64, day: i64, calendar: &str) -> i64 {
    // Years start in March here, so that a leap day is the last of its year.
    let years = year - i64::from(month < 3);
    let plain = 365 * years + (153 * ((month + 9) % 12) + 2) / 5 + day;
    let julian = plain + years.div_euclid(4);
    match calendar {
        "360_day" => 360 * year + 30 * month + day,
        "noleap" | "365_day" => plain,
        "all_leap" | "366_day" => plain + years,
        "julian" => julian,
        "" | "standard" | "gregorian" if (year, month, day) < (1582, 10, 15) => julian,
        _ => julian - years.div_euclid(100) + years.div_euclid(400) + 2,
    }
}

#[cfg(test)]
mod tests {
    use super::seconds_of;

    #[test]
    fn dates_follow_their_calendars() {
        let hours = |from, to, calendar| {
            (seconds_of(to, calendar).unwrap() - seconds_of(from, calendar).unwrap()) / 3600.0
        };
        for (calendar, days) in [("standard", 2.0), ("noleap", 1.0), ("360_day", 3.0), ("all_leap", 2.0)] {
            assert_eq!(hours("2024-02-28", "2024-3-1", calendar), 24.0 * days, "{calendar}");
        }
        assert_eq!(hours("1582-10-04", "1582-10-15", "standard"), 24.0);
        assert_eq!(hours("1900-01-01", "1970-01-01 00:00:00 utc", ""), 24.0 * 25567.0);
        assert_eq!(hours("2024-01-01t00:00:00z", "2024-01-01 06:30 +01:00", ""), 5.5);
        assert_eq!(hours("2024-01-01", "2024-01-01 00:00:00-0130", ""), 1.5);
        assert_eq!(seconds_of("01/02/2024", ""), None);
    }
}
