//! The keys that are read, under every name that an export gives them.

use super::scanner::Quoted;

/// No key that is read is longer, once it is folded.
const LONGEST: usize = 48;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Key {
    LogName,
    Timestamp,
    Resource,
    Labels,
    ProjectId,
    Payload,
    PayloadType,
    ServiceName,
    MethodName,
    AuthenticationInfo,
    PrincipalEmail,
    PrincipalSubject,
    AuthorizationInfo,
    PermissionType,
    /// The payload of an entry that is no audit entry.
    OtherPayload,
    /// `resource.labels.project_id`, written as one key.
    ProjectLabel,

    /// It holds an entry or another envelope, as an object or as JSON in a string.
    Envelope,
    /// An envelope whose string may be base64. It is also the list of Datadog's reply.
    Data,
    /// It shows that `data` is a Pub/Sub message's.
    MessageMark,
    Message,
    /// The list of a reply.
    List,
    /// The list of an `entries.list` reply, or a count.
    Entries,
    NextPageToken,
    /// Datadog has the address of the next page under this.
    Links,
    /// All that the API replies when it fails.
    Error,

    // The rest are those of the command's own JSON.
    Service,
    Method,
    Member,
    Log,
    LogTypes,
    Bytes,
    First,
    Last,
    Skipped,
    Broken,
    Remarks,
    Code,

    Other,
}

impl Key {
    /// Nearly every key is one of Google's own, and those need no folding.
    #[inline(always)]
    pub fn of(written: Quoted<'_>) -> Self {
        Self::usual(written.raw()).unwrap_or_else(|| Self::unusual(&written.bytes()))
    }

    fn unusual(name: &[u8]) -> Self {
        match Self::folded(name) {
            Self::Other if name.contains(&b'.') => Self::dotted(name),
            key => key,
        }
    }

    /// A flattened entry has paths for keys. One that leads to a field that is read stands for its last key.
    fn dotted(path: &[u8]) -> Self {
        let mut outer = Self::Envelope;
        for step in path.split(|byte| *byte == b'.') {
            // The items of a list are written `list{}`, `list[0]` or `list.0`.
            let name = step.split(|byte| matches!(byte, b'{' | b'[')).next().unwrap_or_default();
            if name.iter().all(u8::is_ascii_digit) {
                continue;
            }
            match Self::folded(name) {
                Self::OtherPayload if outer.is_envelope() => return Self::OtherPayload,
                Self::ProjectId if outer == Self::Labels => return Self::ProjectLabel,
                inner if outer.holds(inner) => outer = inner,
                _ => return Self::Other,
            }
        }
        outer
    }

    pub fn is_envelope(self) -> bool {
        matches!(self, Self::Envelope | Self::Data | Self::Message)
    }

    fn holds(self, inner: Self) -> bool {
        use Key::*;
        match self {
            Envelope | Data | Message => {
                inner.is_envelope() || matches!(inner, LogName | Timestamp | Resource) || Payload.holds(inner)
            }
            Payload => matches!(
                inner,
                Payload | PayloadType | ServiceName | MethodName | AuthenticationInfo | AuthorizationInfo
            ),
            AuthenticationInfo => matches!(inner, PrincipalEmail | PrincipalSubject),
            AuthorizationInfo => inner == PermissionType,
            Resource => inner == Labels,
            _ => false,
        }
    }

    /// Unlike a pattern, which goes byte by byte, each comparison takes a few whole words.
    fn usual(name: &[u8]) -> Option<Self> {
        let is = |usual: &str| name == usual.as_bytes();
        Some(match name.len() {
            5 if is("@type") => Self::PayloadType,
            6 if is("status") => Self::Other,
            7 if is("logName") => Self::LogName,
            7 if is("granted") || is("request") => Self::Other,
            8 if is("resource") => Self::Resource,
            8 if is("insertId") || is("severity") || is("response") || is("metadata") => Self::Other,
            9 if is("timestamp") => Self::Timestamp,
            10 if is("methodName") => Self::MethodName,
            10 if is("permission") => Self::Other,
            11 if is("serviceName") => Self::ServiceName,
            12 if is("protoPayload") => Self::Payload,
            12 if is("resourceName") => Self::Other,
            14 if is("principalEmail") => Self::PrincipalEmail,
            14 if is("permissionType") => Self::PermissionType,
            15 if is("requestMetadata") => Self::Other,
            16 if is("receiveTimestamp") || is("resourceLocation") => Self::Other,
            17 if is("authorizationInfo") => Self::AuthorizationInfo,
            18 if is("authenticationInfo") => Self::AuthenticationInfo,
            18 if is("resourceAttributes") => Self::Other,
            _ => return None,
        })
    }

    /// Case, `_` and `.` do not count, so `logName`, `log_name` and `LogName` are one key. The
    /// names that end in a stray letter are the flat columns of Microsoft Sentinel.
    pub fn folded(name: &[u8]) -> Self {
        let (mut folded, mut length) = ([0; LONGEST], 0);
        for byte in name.iter().filter(|byte| !matches!(byte, b'_' | b'.')) {
            let Some(slot) = folded.get_mut(length) else { return Self::Other };
            *slot = byte.to_ascii_lowercase();
            length += 1;
        }
        match folded.get(..length).unwrap_or_default() {
            b"logname" | b"lognames" => Self::LogName,
            b"timestamp" | b"timestampt" => Self::Timestamp,
            b"resource" => Self::Resource,
            b"labels" => Self::Labels,
            b"projectid" => Self::ProjectId,
            b"protopayload" | b"protopayloadauditlog" | b"auditlog" | b"payload" => Self::Payload,
            b"@type" | b"atsigntype" => Self::PayloadType,
            b"servicename" | b"payloadservicenames" => Self::ServiceName,
            b"methodname" | b"payloadmethodnames" => Self::MethodName,
            b"authenticationinfo" => Self::AuthenticationInfo,
            b"principalemail" | b"payloadauthenticationinfoprincipalemails" => Self::PrincipalEmail,
            b"principalsubject" | b"payloadauthenticationinfoprincipalsubjects" => Self::PrincipalSubject,
            b"authorizationinfo" | b"payloadauthorizationinfos" => Self::AuthorizationInfo,
            b"permissiontype" => Self::PermissionType,
            b"textpayload" | b"jsonpayload" => Self::OtherPayload,
            b"data" | b"database64" => Self::Data,
            b"entry" | b"json" | b"event" => Self::Envelope,
            // These are Splunk's, Elastic's and Datadog's.
            b"result" | b"raw" | b"source" | b"original" | b"attributes" | b"content" => Self::Envelope,
            b"messageid" | b"publishtime" | b"specversion" => Self::MessageMark,
            b"message" => Self::Message,
            b"rows" | b"receivedmessages" | b"messages" | b"events" | b"results" => Self::List,
            b"entries" => Self::Entries,
            b"nextpagetoken" | b"next" => Self::NextPageToken,
            b"links" => Self::Links,
            b"error" => Self::Error,
            b"service" => Self::Service,
            b"method" => Self::Method,
            b"member" => Self::Member,
            b"log" => Self::Log,
            b"logtypes" => Self::LogTypes,
            b"bytes" => Self::Bytes,
            b"first" => Self::First,
            b"last" => Self::Last,
            b"skipped" => Self::Skipped,
            b"broken" => Self::Broken,
            b"caveats" | b"notes" => Self::Remarks,
            b"code" => Self::Code,
            _ => Self::Other,
        }
    }
}
