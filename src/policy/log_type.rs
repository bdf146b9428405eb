//! The kinds of access that audit configs switch on.

use std::fmt;

use serde::Serialize;

use super::{Invalid, nearest, quote};

/// The kind of permission that a call checks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[non_exhaustive]
pub enum LogType {
    /// Reads metadata or configuration.
    AdminRead,
    /// Reads user data.
    DataRead,
    /// Writes user data.
    DataWrite,
    /// Writes metadata or configuration. Always logged, so no audit config names it.
    AdminWrite,
}

impl LogType {
    /// The types that an audit config can name.
    pub(crate) const CONFIGURABLE: [Self; 3] = [Self::AdminRead, Self::DataRead, Self::DataWrite];
    const ALL: [Self; 4] = [Self::AdminRead, Self::DataRead, Self::DataWrite, Self::AdminWrite];

    /// Google's name for the type, such as `DATA_READ`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::AdminRead => "ADMIN_READ",
            Self::DataRead => "DATA_READ",
            Self::DataWrite => "DATA_WRITE",
            Self::AdminWrite => "ADMIN_WRITE",
        }
    }

    fn named(text: &str) -> Option<Self> {
        let fold = |b: u8| if b == b'-' || b == b' ' { b'_' } else { b.to_ascii_uppercase() };
        let exact = Self::ALL.into_iter().find(|t| t.as_str() == text);
        exact.or_else(|| Self::ALL.into_iter().find(|t| text.bytes().map(fold).eq(t.as_str().bytes())))
    }

    /// Reads a query's type. Numbers are refused: policies and log entries number them differently.
    pub(crate) fn in_query(text: &str) -> Result<Self, Invalid> {
        Self::named(text.trim()).ok_or_else(|| {
            Invalid::new(format!("{} is not a log type", quote(text)))
                .advise("use ADMIN_READ, DATA_READ, DATA_WRITE or ADMIN_WRITE")
        })
    }

    /// Reads an `AuditLogConfig.logType`, by name or by its number in `google.iam.v1`.
    pub(crate) fn in_policy(text: &str) -> Result<Self, Invalid> {
        let refuse = |what: &str| {
            Invalid::new(format!("{} {what}", quote(text))).advise("use ADMIN_READ, DATA_READ or DATA_WRITE")
        };
        match (text.trim(), Self::named(text.trim())) {
            ("1", _) => Ok(Self::AdminRead),
            ("2", _) => Ok(Self::DataWrite),
            ("3", _) => Ok(Self::DataRead),
            ("0" | "LOG_TYPE_UNSPECIFIED", _) => Err(refuse("leaves the log type unspecified")),
            (_, Some(Self::AdminWrite)) => Err(refuse("is always logged and cannot be configured")),
            (_, Some(log_type)) => Ok(log_type),
            (name, None) => {
                Err(refuse("is not a log type").suggest(nearest(name, Self::CONFIGURABLE.map(Self::as_str))))
            }
        }
    }
}

impl fmt::Display for LogType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A set of log types.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct LogTypes(u8);

impl LogTypes {
    /// The three types of Data Access.
    pub const CONFIGURABLE: Self =
        Self(1 << LogType::AdminRead as u8 | 1 << LogType::DataRead as u8 | 1 << LogType::DataWrite as u8);

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn only(log_type: LogType) -> Self {
        Self(1 << log_type as u8)
    }

    pub fn contains(self, log_type: LogType) -> bool {
        self.0 & Self::only(log_type).0 != 0
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn iter(self) -> impl Iterator<Item = LogType> {
        LogType::ALL.into_iter().filter(move |t| self.contains(*t))
    }

    /// The one type in the set, if there is just one.
    pub fn single(self) -> Option<LogType> {
        self.iter().next().filter(|_| self.0.is_power_of_two())
    }
}

impl FromIterator<LogType> for LogTypes {
    fn from_iter<I: IntoIterator<Item = LogType>>(types: I) -> Self {
        Self(types.into_iter().fold(0, |bits, t| bits | Self::only(t).0))
    }
}

/// An optional value for each configurable log type.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct PerType<T>([Option<T>; 3]);

impl<T> Default for PerType<T> {
    fn default() -> Self {
        Self([None, None, None])
    }
}

impl<T> PerType<T> {
    pub fn get(&self, log_type: LogType) -> Option<&T> {
        self.0.get(log_type as usize)?.as_ref()
    }

    /// The place for a type's value; `ADMIN_WRITE` has none.
    pub fn slot(&mut self, log_type: LogType) -> Option<&mut Option<T>> {
        self.0.get_mut(log_type as usize)
    }

    pub fn iter(&self) -> impl Iterator<Item = (LogType, &T)> {
        LogType::CONFIGURABLE.into_iter().filter_map(|t| Some((t, self.get(t)?)))
    }

    pub fn filter_map<U>(&self, mut convert: impl FnMut(&T) -> Option<U>) -> PerType<U> {
        PerType(self.0.each_ref().map(|value| value.as_ref().and_then(&mut convert)))
    }

    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> PerType<U> {
        PerType(self.0.map(|value| value.map(&mut convert)))
    }
}

/// One of the four logs of Cloud Audit Logs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum AuditLog {
    Activity,
    DataAccess,
    SystemEvent,
    /// Policy Denied.
    Policy,
}

/// The resource and the log of a `logName`. The resource's ID may itself be `logs`.
pub(crate) fn split_log_name(name: &str) -> Option<(&str, &str)> {
    let first = name.find("/logs/")?;
    let is_id = !name.get(..first)?.contains('/') && name.get(first..)?.starts_with("/logs/logs/");
    let end = if is_id { first + "/logs".len() } else { first };
    Some((name.get(..end)?, name.get(end + "/logs/".len()..)?))
}

impl AuditLog {
    pub const ALL: [Self; 4] = [Self::DataAccess, Self::Activity, Self::SystemEvent, Self::Policy];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Activity => "activity",
            Self::DataAccess => "data_access",
            Self::SystemEvent => "system_event",
            Self::Policy => "policy",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|log| log.as_str().eq_ignore_ascii_case(name))
    }
}
