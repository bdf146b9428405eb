//! String templates. What is known of a string is kept where another part of it is unknown.

use super::state::{Evaluator, Frame};
use crate::terraform::fault::{Outcome, Stop};
use crate::terraform::syntax::{Expr, Part};
use crate::terraform::types::Type;
use crate::terraform::value::Value;

impl Evaluator<'_, '_> {
    /// `whole` is the expression that has these parts.
    pub(super) fn template(&mut self, whole: &Expr, parts: &[Part], frame: &Frame) -> Outcome<Value> {
        let mut pieces = Vec::new();
        match self.render(parts, frame, &mut pieces) {
            Ok(()) => {}
            // A directive turns on an unknown value, so the rest of the string is unknown.
            Err(Stop::Unknown) => {
                let signature = self.signature(whole, frame)?;
                pieces.push(self.guess(format!("template~{signature:08x}"), Type::Text));
            }
            Err(stop) => return Err(stop),
        }
        Ok(Value::joined(&pieces))
    }

    fn render(&mut self, parts: &[Part], frame: &Frame, pieces: &mut Vec<Value>) -> Outcome<()> {
        for part in parts {
            let piece = match part {
                Part::Text(text) => Value::Text(text.clone()),
                Part::Interpolation(value) => {
                    let value = self.evaluate(value, frame)?;
                    // What is unknown may turn out to be null, or to be no string.
                    if !value.is_present() || !value.own_type().is_primitive() && value.to_text().is_err() {
                        self.guesses += 1;
                    }
                    value.to_piece()?
                }
                Part::If { condition, then, otherwise } => {
                    let taken = if self.evaluate(condition, frame)?.to_bool()? { then } else { otherwise };
                    self.deeper(|evaluator| evaluator.render(taken, frame, pieces))?;
                    continue;
                }
                Part::For { over, body } => {
                    let collection = self.evaluate(&over.collection, frame)?;
                    for turn in self.turns(over, &collection, frame)? {
                        self.deeper(|evaluator| evaluator.render(body, &turn, pieces))?;
                    }
                    continue;
                }
            };
            self.spend(piece.measure().weight)?;
            pieces.push(piece);
        }
        Ok(())
    }
}
