//! The left side of a test: a field, perhaps inside `cast` and `regexp_extract`.

use jiff::tz::TimeZone;

use super::Truth;
use super::field::Field;
use super::pattern::Pattern;
use super::scalar::{Scalar, Type};

#[derive(Debug, Clone)]
pub(super) enum Conversion {
    Cast {
        to: Type,
        zone: TimeZone,
    },
    Extract(Pattern),
    /// Its pattern cannot be matched here.
    Unsettled,
}

/// Google does not say how `cast` writes a time. Its examples fit both of these.
#[derive(Debug, Clone, Copy)]
enum TimeSpelling {
    Rfc3339,
    BigQuery,
}

#[derive(Debug, Clone)]
pub(super) struct Subject {
    pub field: Field,
    /// The innermost first.
    pub conversions: Vec<Conversion>,
    /// As a filter writes it.
    pub printed: String,
    /// Equal for all spellings of it.
    pub key: String,
}

impl From<Field> for Subject {
    fn from(field: Field) -> Self {
        Self { printed: field.path.clone(), key: field.key(), field, conversions: Vec::new() }
    }
}

impl Subject {
    /// It inside a call of `function`, whose other arguments are printed as `arguments`.
    pub fn converted(mut self, function: &str, arguments: &str, conversion: Conversion) -> Self {
        self.printed = format!("{function}({}, {arguments})", self.printed);
        self.key = format!("{function}({}, {arguments})", self.key);
        self.conversions.push(conversion);
        self
    }

    /// Whether `holds` is true of one of the field's values, once that is converted.
    pub fn test(&self, value: &Scalar<'_>, holds: impl Fn(&Scalar<'_>) -> Truth) -> Truth {
        if self.conversions.is_empty() {
            return holds(value);
        }
        let under = |spelling| {
            let mut value = value.clone();
            for conversion in &self.conversions {
                match conversion.apply(&value, spelling) {
                    Ok(converted) => value = converted,
                    Err(outcome) => return outcome,
                }
            }
            holds(&value)
        };
        under(TimeSpelling::Rfc3339).if_agreed(under(TimeSpelling::BigQuery))
    }
}

impl Conversion {
    /// The new value, or the outcome of any test where there is none.
    fn apply(&self, value: &Scalar<'_>, spelling: TimeSpelling) -> Result<Scalar<'static>, Truth> {
        match (self, value) {
            (Self::Unsettled, _) => Err(Truth::Unsettled),
            (Self::Extract(pattern), Scalar::Text(text)) => {
                pattern.extract(text).map(|found| Scalar::Text(found.to_owned().into())).ok_or(Truth::False)
            }
            (Self::Extract(_), _) | (_, Scalar::Null) => Err(Truth::False),
            (Self::Cast { to: Type::Text, zone }, Scalar::Time(time)) => {
                let zoned = time.to_zoned(zone.clone());
                let format = match spelling {
                    TimeSpelling::Rfc3339 if zoned.offset().is_zero() => "%FT%T%.fZ",
                    TimeSpelling::Rfc3339 => "%FT%T%.f%:z",
                    TimeSpelling::BigQuery => "%F %T%.f%:::z",
                };
                Ok(Scalar::Text(zoned.strftime(format).to_string().into()))
            }
            // Whether the zone applies to text that has an offset of its own is not documented.
            (Self::Cast { to: Type::Time, zone }, Scalar::Text(_)) if *zone != TimeZone::UTC => {
                Err(Truth::Unsettled)
            }
            (Self::Cast { to, .. }, _) => match to.parse(&value.to_string()) {
                Some(converted) => Ok(converted.into_owned()),
                None if matches!(value, Scalar::Text(_)) => Err(Truth::False),
                // Google may round a fraction, or count a time in some unit.
                None => Err(Truth::Unsettled),
            },
        }
    }
}
