//! An answer as compact JSON, the same as serde writes. serde looks for escapes one byte at a time, in
//! keys too, and avoiding that saves a fifth of a batch's CPU time. A property test holds the two equal.

use super::answer::{Answer, Source};
use crate::catalog::Basis;
use crate::doubt::Remark;
use crate::policy::LogType;

struct Json<'a>(&'a mut Vec<u8>);

impl Json<'_> {
    fn raw(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    fn string(&mut self, text: &str) -> &mut Self {
        // A fold has no early exit, so it is vectorised.
        if text.bytes().fold(false, |seen, b| seen | (b < b' ') | (b == b'"') | (b == b'\\')) {
            return self.raw(&serde_json::Value::from(text).to_string());
        }
        self.raw("\"").raw(text).raw("\"")
    }

    fn optional(&mut self, key: &str, text: Option<&str>) -> &mut Self {
        match text {
            Some(text) => self.raw(key).string(text),
            None => self,
        }
    }

    /// Left out if it is empty.
    fn list<T>(&mut self, key: &str, items: &[T], write: impl Fn(&mut Self, &T)) -> &mut Self {
        let Some((first, rest)) = items.split_first() else { return self };
        write(self.raw(key).raw("["), first);
        rest.iter().for_each(|item| write(self.raw(","), item));
        self.raw("]")
    }

    fn source(&mut self, source: &Source<'_>) {
        self.raw("{\"resource\":").string(source.resource).raw(",\"service\":").string(source.service);
        self.optional(",\"member\":", source.member).raw("}");
    }

    fn remark(&mut self, remark: &Remark) {
        self.raw("{\"code\":")
            .string(remark.code.as_str())
            .raw(",\"message\":")
            .string(&remark.message)
            .raw("}");
    }

    fn log_type(&mut self, log_type: &LogType) {
        self.string(log_type.as_str());
    }
}

impl Answer<'_> {
    pub fn append_json(&self, output: &mut Vec<u8>) {
        // No `..`, so that a new field cannot be forgotten here.
        let Self {
            logged,
            certain,
            reason,
            resource,
            service,
            method,
            basis,
            log_type,
            log_types,
            member,
            enabled_by,
            exempted_by,
            caveats,
            notes,
            revision,
            #[cfg(feature = "routing")]
            routing,
        } = self;
        Json(output)
            .raw(if *logged { "{\"logged\":true" } else { "{\"logged\":false" })
            .raw(if *certain { ",\"certain\":true" } else { ",\"certain\":false" })
            .raw(",\"reason\":\"")
            .raw(reason.as_str())
            .raw("\",\"resource\":")
            .string(resource)
            .raw(",\"service\":")
            .string(service)
            .optional(",\"method\":", *method)
            .optional(",\"basis\":", basis.map(Basis::as_str))
            .optional(",\"logType\":", log_type.map(LogType::as_str))
            .list(",\"logTypes\":", log_types, Json::log_type)
            .optional(",\"member\":", *member)
            .list(",\"enabledBy\":", enabled_by, Json::source)
            .list(",\"exemptedBy\":", exempted_by, Json::source)
            .list(",\"caveats\":", caveats, Json::remark)
            .list(",\"notes\":", notes, Json::remark)
            .raw(",\"revision\":\"")
            .raw(revision)
            .raw("\"");
        #[cfg(feature = "routing")]
        if let Some(routing) = routing {
            Json(output).raw(",\"routing\":").raw(routing.json());
        }
        Json(output).raw("}");
    }
}
