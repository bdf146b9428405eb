//! What each function takes and gives.

use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::types::Type;
use crate::terraform::unify::Converter;
use crate::terraform::value::{Kind, Value};

/// What an argument must be. Only `Anything` may be null.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Parameter {
    Anything,
    Present,
    /// A list or a tuple, which is not converted.
    Ordered,
    Text,
    Number,
    Texts,
    Bools,
    List,
    Set,
    MapOfTexts,
}

struct Signature {
    required: &'static [Parameter],
    /// What any further arguments must be.
    rest: Option<Parameter>,
}

fn signature(name: &str) -> Option<Signature> {
    use Parameter::*;
    let exactly = |required| Signature { required, rest: None };
    let at_least = |required, rest| Signature { required, rest: Some(rest) };
    Some(match name {
        "tostring" | "tonumber" | "tobool" | "tolist" | "toset" | "tomap" | "jsonencode" | "sensitive"
        | "nonsensitive" => exactly(&[Anything]),
        "lower" | "upper" | "title" | "trimspace" | "chomp" | "strrev" | "basename" | "dirname"
        | "abspath" | "pathexpand" | "file" | "fileexists" | "jsondecode" | "yamldecode" | "csvdecode"
        | "base64encode" | "base64decode" => exactly(&[Text]),
        "trim" | "trimprefix" | "trimsuffix" | "startswith" | "endswith" | "strcontains" | "split"
        | "regex" | "regexall" | "fileset" => exactly(&[Text, Text]),
        "replace" => exactly(&[Text, Text, Text]),
        "substr" => exactly(&[Text, Number, Number]),
        "indent" => exactly(&[Number, Text]),
        "join" => at_least(&[Text, Texts], Texts),
        "format" | "formatlist" => at_least(&[Text], Anything),
        "abs" | "ceil" | "floor" | "signum" => exactly(&[Number]),
        "pow" => exactly(&[Number, Number]),
        "min" | "max" | "range" => at_least(&[Number], Number),
        "parseint" => exactly(&[Present, Number]),
        "length" | "flatten" | "keys" | "values" | "one" | "reverse" | "sum" => exactly(&[Present]),
        "lookup" => at_least(&[Present, Text], Anything),
        "merge" => at_least(&[], Anything),
        "coalesce" | "coalescelist" => at_least(&[Anything], Anything),
        "concat" => at_least(&[Ordered], Ordered),
        "element" => exactly(&[Ordered, Number]),
        "slice" => exactly(&[Ordered, Number, Number]),
        "index" => exactly(&[Ordered, Present]),
        "zipmap" => exactly(&[Texts, Ordered]),
        "contains" => exactly(&[Present, Anything]),
        "compact" | "sort" => exactly(&[Texts]),
        "alltrue" | "anytrue" => exactly(&[Bools]),
        "distinct" => exactly(&[List]),
        "chunklist" => exactly(&[List, Number]),
        "matchkeys" => exactly(&[List, List, List]),
        "transpose" => exactly(&[MapOfTexts]),
        "setunion" | "setintersection" => at_least(&[Set], Set),
        "setsubtract" => exactly(&[Set, Set]),
        "setproduct" => at_least(&[Present, Present], Present),
        _ => return None,
    })
}

/// The type of what a function gives where its value is unknown.
pub(in crate::terraform) fn result_type(name: &str) -> Type {
    match name {
        "tostring" | "lower" | "upper" | "title" | "trim" | "trimspace" | "trimprefix" | "trimsuffix"
        | "chomp" | "strrev" | "substr" | "indent" | "replace" | "join" | "format" | "basename"
        | "dirname" | "abspath" | "pathexpand" | "file" | "base64encode" | "base64decode" | "urlencode"
        | "yamlencode" | "md5" | "sha1" | "sha256" | "sha512" | "uuid" | "uuidv5" | "timestamp"
        | "formatdate" | "cidrhost" | "cidrsubnet" => Type::Text,
        "tonumber" | "abs" | "ceil" | "floor" | "signum" | "pow" | "log" | "min" | "max" | "sum"
        | "parseint" | "length" | "index" => Type::Number,
        "tobool" | "startswith" | "endswith" | "strcontains" | "contains" | "alltrue" | "anytrue"
        | "fileexists" => Type::Bool,
        "split" | "compact" | "sort" | "formatlist" => Type::list(Type::Text),
        "range" => Type::list(Type::Number),
        "fileset" => Type::set(Type::Text),
        "concat" | "flatten" | "distinct" | "keys" | "values" | "slice" | "reverse" | "regexall" => {
            Type::list(Type::Unsure)
        }
        "merge" | "zipmap" => Type::map(Type::Unsure),
        _ => Type::Unsure,
    }
}

/// Checks the arguments of a call, and converts them to the types of the parameters.
pub(super) fn prepare(name: &str, arguments: &[Value], converter: &mut Converter<'_>) -> Outcome<Vec<Value>> {
    let Signature { required, rest } = signature(name).ok_or(Stop::Unknown)?;
    if arguments.len() < required.len() {
        return fail("there are too few arguments");
    }
    let mut prepared = Vec::with_capacity(arguments.len());
    for (index, argument) in arguments.iter().enumerate() {
        let Some(parameter) = required.get(index).copied().or(rest) else {
            return fail("there are too many arguments");
        };
        prepared.push(as_parameter(argument, parameter, converter)?);
    }
    Ok(prepared)
}

fn as_parameter(argument: &Value, parameter: Parameter, converter: &mut Converter<'_>) -> Outcome<Value> {
    if parameter != Parameter::Anything && !argument.is_present() {
        if argument.is_null() {
            return fail("an argument is null");
        }
        converter.guess();
    }
    let wanted = match parameter {
        Parameter::Anything | Parameter::Present => return Ok(argument.clone()),
        Parameter::Ordered => {
            match argument.kind() {
                Some(Kind::Tuple | Kind::List) => {}
                Some(Kind::ListOrSet) => converter.guess(),
                _ => return Err(argument.mismatch("a list")),
            }
            return Ok(argument.clone());
        }
        Parameter::Text => Type::Text,
        Parameter::Number => Type::Number,
        Parameter::Texts => Type::list(Type::Text),
        Parameter::Bools => Type::list(Type::Bool),
        Parameter::List => Type::list(Type::Any),
        Parameter::Set => Type::set(Type::Any),
        Parameter::MapOfTexts => Type::map(Type::list(Type::Text)),
    };
    converter.convert(argument, &wanted)
}
