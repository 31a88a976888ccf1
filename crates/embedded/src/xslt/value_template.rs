//! The expressions in braces, as in `href="#{@id}"`.

use pleach_syntax::{Dialect, parse_expr};

use super::Reader;
use crate::model::{Instruction, Role, Surroundings, Text, text_range};

impl Reader<'_> {
    pub(super) fn value_template(
        &mut self,
        text: &Text,
        around: &Surroundings,
        out: &mut Vec<Instruction>,
    ) {
        let source = text.as_str();
        let mut offset = 0;
        while let Some(brace) = source[offset..].find(['{', '}']).map(|index| offset + index) {
            let mut error = |message| {
                let place = text.place(text_range(brace..brace + 1));
                self.builder
                    .module
                    .errors
                    .extend((!around.is_tentative).then_some((place, message)));
            };
            offset = match &source.as_bytes()[brace..] {
                [b'{', b'{', ..] | [b'}', b'}', ..] => brace + 2,
                [b'}', ..] => {
                    error("this `}` closes nothing; write `}}` for a brace (XTSE0370)");
                    brace + 1
                }
                _ => {
                    let end = enclosed_end(source, brace + 1);
                    if end.is_none() {
                        error("this `{` is never closed; write `{{` for a brace (XTSE0350)");
                    }
                    let inside = text.slice(brace + 1..end.unwrap_or(source.len()));
                    let role = if is_blank(inside.as_str()) { Role::Blank } else { Role::Value };
                    let expression = self.builder.expression(&inside, role, around);
                    out.extend(expression.map(Instruction::Evaluate));
                    end.map_or(source.len(), |end| end + 1)
                }
            };
        }
    }
}

/// The offset of the `}` that ends an expression. One in a string or a comment does not.
pub(crate) fn enclosed_end(text: &str, start: usize) -> Option<usize> {
    let (mut braces, mut comments, mut quote) = (0_usize, 0_usize, None);
    let bytes = text.as_bytes();
    for index in start..bytes.len() {
        match (quote, comments, &bytes[index..]) {
            (Some(open), _, [byte, ..]) => quote = Some(open).filter(|open| open != byte),
            (_, _, [b'(', b':', ..]) => comments += 1,
            (_, 1.., [b':', b')', ..]) => comments -= 1,
            (_, 0, [byte @ (b'"' | b'\''), ..]) => quote = Some(*byte),
            (_, 0, [b'{', ..]) => braces += 1,
            (_, 0, [b'}', ..]) if braces == 0 => return Some(index),
            (_, 0, [b'}', ..]) => braces -= 1,
            _ => {}
        }
    }
    None
}

/// Whether it holds only space and comments, which XSLT 3.0 allows between braces.
fn is_blank(text: &str) -> bool {
    let text = text.trim();
    text.is_empty()
        || text.starts_with("(:")
            && parse_expr(text, Dialect::XPath).syntax().first_child().is_none()
}
