//! The one type to which several can be converted, by the rules of go-cty, Terraform's library of types.

use std::rc::Rc;

use super::fault::{Outcome, Stop, fail};
use super::limits::Budget;
use super::types::{Attributes, Type};

/// How many types of mixed kinds are each tried against all the others.
const MOST_CANDIDATES: usize = 16;

/// Unifies types and converts values.
pub(super) struct Converter<'a> {
    pub budget: &'a mut Budget,
    /// Counts the steps that were taken to succeed, and that an unsure type or an unknown value could fail.
    pub guesses: &'a mut usize,
}

impl Converter<'_> {
    pub fn guess(&mut self) {
        *self.guesses += 1;
    }

    pub fn unify(&mut self, types: &[Type]) -> Outcome<Type> {
        match self.common(types.to_vec())? {
            Some(common) => Ok(common),
            None if types.iter().all(Type::is_sure) => fail("the values have no type in common"),
            None => Err(Stop::Unknown),
        }
    }

    fn common(&mut self, mut types: Vec<Type>) -> Outcome<Option<Type>> {
        let weight = types.iter().map(|each| each.measure().weight).fold(0, usize::saturating_add);
        self.budget.spend(1 + weight / 16)?;
        // Two types that are unsure may differ, though they look the same.
        let count = types.len();
        types.dedup();
        let may_differ = |each: &Type| each.is_vague() || types.len() < count && !each.is_sure();
        if count > 1 && types.iter().any(may_differ) {
            self.guess();
        }
        if types.len() <= 1 {
            return Ok(types.pop());
        }
        let all = |test: fn(&Type) -> bool| types.iter().all(|each| test(each) || *each == Type::Any);
        let is_ordered = all(|each| matches!(each, Type::List(_) | Type::Tuple(_)));
        if types.iter().any(Type::is_vague) {
            return Ok(Some(match () {
                () if types.contains(&Type::Text) => Type::Text,
                () if is_ordered => Type::list(Type::Unsure),
                () if all(Type::is_mapping) => Type::map(Type::Unsure),
                () => Type::Unsure,
            }));
        }
        let is_one_kind = [
            all(|each| matches!(each, Type::List(_))),
            all(|each| matches!(each, Type::Set(_))),
            all(|each| matches!(each, Type::Map(_))),
            all(|each| matches!(each, Type::Tuple(_))),
            all(|each| matches!(each, Type::Object(_))),
        ];
        if is_one_kind.contains(&true) {
            return if types.contains(&Type::Any) { Ok(Some(Type::Any)) } else { self.of_one_kind(&types) };
        }
        if is_ordered || all(Type::is_mapping) {
            // The tuples become one list, or the objects one map, which is then unified with the others.
            let (structures, mut others): (Vec<_>, Vec<_>) = types.iter().cloned().partition(is_structure);
            if let Some(collection) = self.as_collection(&structures)? {
                // A map of nulls converts to an object, and loses keys, if the objects turn out to be no map.
                let has_any = |each: &Type| each.is_mapping() && each.has_any();
                if !collection.is_sure() && others.iter().any(has_any) {
                    return Err(Stop::Unknown);
                }
                others.push(collection);
                if let Some(common) = self.common(others)?.filter(|common| *common != Type::Any) {
                    return Ok(Some(common));
                }
            }
        }
        let has = |test: fn(&Type) -> bool| types.iter().any(test);
        if has(|each| matches!(each, Type::Tuple(_))) && has(|each| matches!(each, Type::Object(_))) {
            return Ok(None);
        }
        self.most_general(&types)
    }

    fn of_one_kind(&mut self, types: &[Type]) -> Outcome<Option<Type>> {
        let Some(first) = types.first() else { return Ok(None) };
        let has_same_parts = |other: &Type| match (first, other) {
            (Type::Tuple(a), Type::Tuple(b)) => a.types.len() == b.types.len(),
            (Type::Object(a), Type::Object(b)) => a.types.keys().eq(b.types.keys()),
            _ => false,
        };
        if !types.iter().all(has_same_parts) {
            return self.as_collection(types);
        }
        let rows: Vec<_> = types.iter().map(Type::inner).collect();
        let mut parts = Vec::new();
        for index in 0..rows.first().map_or(0, Vec::len) {
            let column = rows.iter().filter_map(|row| row.get(index).cloned()).collect();
            let Some(part) = self.common(column)? else { return Ok(None) };
            parts.push(part);
        }
        let whole = match first {
            Type::Object(names) => Type::object(names.types.keys().cloned().zip(parts).collect()),
            _ => Type::tuple(parts),
        };
        if self.all_convert(types, &whole)? { Ok(Some(whole)) } else { self.as_collection(types) }
    }

    /// The list, set or map whose element is common to all that lies inside `types`, which are of one kind.
    fn as_collection(&mut self, types: &[Type]) -> Outcome<Option<Type>> {
        let Some(element) = self.common(types.iter().flat_map(Type::inner).collect())? else {
            return Ok(None);
        };
        let whole = match types.first() {
            Some(Type::Set(_)) => Type::set(element),
            Some(Type::Map(_) | Type::Object(_)) => Type::map(element),
            _ => Type::list(element),
        };
        Ok(self.all_convert(types, &whole)?.then_some(whole))
    }

    /// The one of `types` that all convert to. A string, a list and a map are preferred, and `any` comes last.
    fn most_general(&mut self, types: &[Type]) -> Outcome<Option<Type>> {
        let mut distinct = Vec::new();
        for each in types {
            if !distinct.contains(each) {
                distinct.push(each.clone());
            }
            if distinct.len() > MOST_CANDIDATES {
                return Err(Stop::Unknown);
            }
        }
        let rank = |each: &Type| match each {
            Type::Text | Type::List(_) | Type::Map(_) => 0,
            Type::Any => 2,
            _ => 1,
        };
        for wanted in 0..=2 {
            let mut found = Vec::new();
            for candidate in distinct.iter().filter(|each| rank(each) == wanted) {
                if self.all_convert(&distinct, candidate)? {
                    found.push(candidate.clone());
                }
            }
            match found.len() {
                0 => {}
                1 => return Ok(found.pop()),
                _ => return Err(Stop::Unknown),
            }
        }
        Ok(None)
    }

    fn all_convert(&mut self, types: &[Type], to: &Type) -> Outcome<bool> {
        for from in types {
            if !self.converts(from, to)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether some values of one type can be converted to another.
    pub fn converts(&mut self, from: &Type, to: &Type) -> Outcome<bool> {
        if from == to {
            return self.budget.spend(from.measure().weight / 16).map(|()| true);
        }
        self.budget.spend(1)?;
        match (from, to) {
            (Type::Any, _) | (_, Type::Any | Type::Unsure) => Ok(true),
            (Type::Unsure, _) => {
                self.guess();
                Ok(true)
            }
            (Type::Text, other) | (other, Type::Text) => Ok(other.is_primitive()),
            (Type::List(_), Type::Tuple(_)) if from.is_vague() => Err(Stop::Unknown),
            (Type::List(own) | Type::Set(own), Type::List(element) | Type::Set(element))
            | (Type::Map(own), Type::Map(element)) => self.converts(own, element),
            (Type::Tuple(_), Type::List(element) | Type::Set(element))
            | (Type::Object(_), Type::Map(element)) => match self.element_for(from, element)? {
                Some(element) => self.all_convert(&from.inner(), &element),
                None => Ok(false),
            },
            (Type::Tuple(own), Type::Tuple(parts)) if own.types.len() == parts.types.len() => {
                for (own, part) in own.types.iter().zip(&parts.types) {
                    if !self.converts(own, part)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            (Type::Map(own), Type::Object(parts)) => self.attributes_convert(|_| Some(own), &parts.types),
            (Type::Object(own), Type::Object(parts)) => {
                self.attributes_convert(|name| own.types.get(name), &parts.types)
            }
            _ => Ok(false),
        }
    }

    fn attributes_convert<'t>(
        &mut self,
        own: impl Fn(&Rc<str>) -> Option<&'t Type>,
        wanted: &Attributes,
    ) -> Outcome<bool> {
        for (name, part) in wanted {
            match own(name) {
                Some(own) if self.converts(own, part)? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// The type that the items of a tuple or an object take in a collection of `wanted`.
    pub fn element_for(&mut self, structure: &Type, wanted: &Type) -> Outcome<Option<Type>> {
        if *wanted != Type::Any || is_empty(structure) {
            return Ok(Some(wanted.clone()));
        }
        let inner = structure.inner();
        let has_typed_items = structure.is_sequence() && inner.iter().any(|each| *each != Type::Any);
        Ok(self.common(inner)?.filter(|common| *common != Type::Any || !has_typed_items))
    }
}

fn is_structure(each: &Type) -> bool {
    matches!(each, Type::Tuple(_) | Type::Object(_))
}

/// Whether it is the type of `[]` or `{}`.
fn is_empty(each: &Type) -> bool {
    is_structure(each) && each.measure().weight == 1
}
