//! Simple types as the analysis sees them: sets of strings, or an opaque set with one member.

use std::sync::Arc;

use pleach_ir::{Datatype, Lexical, Members, Sample, Symbol, Value};

use super::{Bound, Builtin, Facet, NoContext, SimpleType, Variety, Whitespace};
use crate::TypedValue;

/// Longer samples would swamp an example.
const LONGEST: usize = 10_000;

impl SimpleType {
    pub fn to_value(&self) -> Value {
        let valid = |values: &mut dyn Iterator<Item = &Symbol>| {
            values.filter(|value| self.accepts(value, &NoContext)).cloned().collect()
        };
        match (&self.variety, self.enumeration(), self.whitespace) {
            (Variety::Atomic(Builtin::String), None, _) if self.facets.is_empty() => Value::Any,
            (Variety::Atomic(Builtin::String), Some(mut values), Whitespace::Preserve) => {
                Value::Strings(valid(&mut values))
            }
            (Variety::Atomic(builtin), Some(mut values), Whitespace::Collapse)
                if builtin.is_textual() =>
            {
                Value::Tokens(valid(&mut values))
            }
            (Variety::Atomic(Builtin::Boolean), ..) => {
                Value::Tokens(valid(&mut ["true", "false", "1", "0"].map(Symbol::from).iter()))
            }
            (Variety::Union(members), ..) if self.facets.is_empty() => {
                union_of(members.iter().map(|member| member.to_value()).collect())
            }
            _ => Value::Data(Arc::new(Datatype {
                description: self.description().into(),
                allows_empty: self.accepts("", &NoContext),
                sample: self.sample(),
                members: Members(Some(Arc::new(self.clone()))),
            })),
        }
    }

    pub fn description(&self) -> String {
        let usual = SimpleType::builtin(self.base_name);
        let base = match &self.variety {
            Variety::Atomic(_) => self.base_name.to_owned(),
            // `NMTOKENS` is not just a list of `NMTOKEN`: it may not be empty.
            _ if usual.is_some() => self.base_name.to_owned(),
            Variety::List(item) => format!("list of ({})", item.description()),
            Variety::Union(members) => {
                let members: Vec<_> = members.iter().map(|member| member.description()).collect();
                format!("({})", members.join(" | "))
            }
        };
        let own = self.facets.iter().skip(usual.as_ref().map_or(0, |usual| usual.facets.len()));
        let whitespace = usual.filter(|usual| usual.whitespace != self.whitespace);
        let whitespace = whitespace.map(|_| format!("with whiteSpace {:?}", self.whitespace));
        [base]
            .into_iter()
            .chain(own.map(Facet::condition))
            .chain(whitespace)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Guesses at values that just break the type's facets.
    pub fn past_limits(&self) -> Vec<String> {
        let guesses = self.facets.iter().flat_map(|facet| match *facet {
            Facet::Length(length) | Facet::MaxLength(length) | Facet::TotalDigits(length) => {
                vec!["1".repeat(length.min(LONGEST) + 1)]
            }
            Facet::MinLength(length) => vec!["1".repeat(length.clamp(1, LONGEST) - 1)],
            Facet::FractionDigits(most) => vec![format!("1.{}", "1".repeat(most.min(LONGEST) + 1))],
            Facet::Bound(Bound::AtLeast | Bound::Above, ref limit) => {
                near(&[(Bound::Below, &limit.text)])
            }
            Facet::Bound(_, ref limit) => near(&[(Bound::Above, &limit.text)]),
            Facet::Zone(_) | Facet::Enumeration(..) | Facet::Patterns(_) => Vec::new(),
        });
        guesses.collect()
    }

    fn sample(&self) -> Sample {
        let item = if let Variety::List(item) = &self.variety { item } else { self };
        let unrestricted = item.facets.is_empty() && self.accepts("id", &NoContext);
        match item.builtin_kind() {
            Some(Builtin::Id) if unrestricted => Sample::Id,
            Some(Builtin::IdRef) if unrestricted => Sample::IdRef,
            _ => Sample::Text(self.sample_text().into()),
        }
    }

    /// A member, unless the facets defeat every guess. Examples are validated before they count.
    fn sample_text(&self) -> String {
        let guesses = self.guesses();
        let valid = guesses.iter().position(|guess| self.accepts(guess, &NoContext));
        guesses.into_iter().nth(valid.unwrap_or(0)).unwrap_or_default()
    }

    fn guesses(&self) -> Vec<String> {
        let least = self.facets.iter().filter_map(|facet| match facet {
            Facet::Length(length) | Facet::MinLength(length) => Some(*length),
            _ => None,
        });
        let length = least.max().unwrap_or(1).min(LONGEST);
        let mut guesses = Vec::new();
        let mut limits = Vec::new();
        for facet in self.facets.iter().rev() {
            match facet {
                Facet::Enumeration(literals, _) => {
                    guesses.extend(literals.iter().map(|it| match &it.value {
                        TypedValue::Name(_, local) => local.to_string(),
                        _ => it.text.to_string(),
                    }))
                }
                Facet::Patterns(patterns) => guesses.extend(patterns.iter().flat_map(|pattern| {
                    let missing =
                        length.saturating_sub(pattern.example(0).map_or(0, |it| it.len()));
                    [missing, 0, 1].into_iter().filter_map(|extra| pattern.example(extra))
                })),
                Facet::Bound(bound, limit) => limits.push((*bound, &*limit.text)),
                _ => {}
            }
        }
        match &self.variety {
            Variety::Atomic(builtin) => {
                let plain = builtin.sample(length);
                match builtin {
                    Builtin::Moment(_) => guesses.extend([plain.clone(), plain + "Z"]),
                    Builtin::Duration => guesses.extend([plain, "P1Y".to_owned()]),
                    _ => guesses.push(plain),
                }
            }
            Variety::List(item) => guesses.push(vec![item.sample_text(); length].join(" ")),
            Variety::Union(members) => guesses.extend(members.iter().map(|it| it.sample_text())),
        }
        guesses.extend(near(&limits));
        guesses.push(String::new());
        guesses
    }
}

/// Values at, beside and between the limits of an ordered type.
fn near(limits: &[(Bound, &str)]) -> Vec<String> {
    let mut guesses = Vec::new();
    for &(bound, text) in limits {
        let step = if matches!(bound, Bound::Above | Bound::AtLeast) { 1 } else { -1 };
        guesses.push(text.to_owned());
        if let Ok(number) = text.parse::<f64>() {
            guesses.extend([1.0, 0.1, 0.001].map(|it| (number + it * f64::from(step)).to_string()));
        }
        // The year of a date, or an integer too large for a float.
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        if let Ok(number) = text[..digits].parse::<i128>() {
            guesses.push(format!(
                "{:0digits$}{}",
                number.saturating_add(step.into()),
                &text[digits..]
            ));
        }
    }
    guesses
}

impl Builtin {
    fn sample(self, length: usize) -> String {
        match self {
            Builtin::Language => "en".to_owned(),
            Builtin::Boolean => "true".to_owned(),
            Builtin::Decimal | Builtin::Integer | Builtin::Float | Builtin::Double => {
                "1".to_owned()
            }
            Builtin::Duration => "P1D".to_owned(),
            Builtin::Moment(calendar) => {
                let date =
                    calendar.form().replace("YYYY", "2000").replace("MM", "01").replace("DD", "01");
                date.replace("hh:mm:ss", "12:00:00")
            }
            Builtin::Hex => "00".repeat(length),
            Builtin::Base64 => "AAAA".repeat(length / 3) + ["", "AA==", "AAA="][length % 3],
            _ => "a".repeat(length),
        }
    }
}

impl Lexical for SimpleType {
    fn builtin(&self) -> &'static str {
        self.base_name
    }

    fn may_be(&self, text: &str) -> bool {
        // Only a document can say what a prefix means.
        let has_names = !matches!(self.variety, Variety::Atomic(it) if it != Builtin::QName);
        has_names && (text.contains(':') || self.enumeration().is_some())
            || self.is_too_large()
            || self.accepts(text, &NoContext)
    }

    fn may_equal(&self, number: f64) -> bool {
        if !matches!(self.variety, Variety::Atomic(Builtin::Decimal | Builtin::Integer)) {
            return true;
        }
        match self.value(&number.to_string(), &NoContext) {
            Ok(_) | Err(super::Mismatch(_, Some(Facet::Patterns(_)))) => true,
            // A comparison rounds a member that has more digits than a double.
            Err(_) => number.abs() >= 1e15,
        }
    }
}

/// The union of sets of strings.
pub fn union_of(mut values: Vec<Value>) -> Value {
    values.retain(
        |value| !matches!(value, Value::Strings(all) | Value::Tokens(all) if all.is_empty()),
    );
    values.dedup();
    let literals = || {
        let all = values.iter().flat_map(|value| match value {
            Value::Strings(all) | Value::Tokens(all) => &all[..],
            _ => &[],
        });
        all.cloned().collect::<indexmap::IndexSet<_>>().into_iter().collect()
    };
    match &values[..] {
        [only] => only.clone(),
        all if all.contains(&Value::Any) => Value::Any,
        all if all.iter().all(|value| matches!(value, Value::Strings(_))) => {
            Value::Strings(literals())
        }
        all if all.iter().all(|value| matches!(value, Value::Tokens(_))) => {
            Value::Tokens(literals())
        }
        all => {
            let parts: Vec<_> = all.iter().map(opaque).collect();
            let descriptions: Vec<_> = parts.iter().map(|part| &*part.description).collect();
            // A sample that needs no other node is the safest, and one that shows is the clearest.
            let shows =
                |part: &&Datatype| matches!(&part.sample, Sample::Text(text) if !text.is_empty());
            Value::Data(Arc::new(Datatype {
                description: format!("({})", descriptions.join(" | ")).into(),
                allows_empty: parts.iter().any(|part| part.allows_empty),
                sample: parts.iter().find(shows).unwrap_or(&parts[0]).sample.clone(),
                members: Members::default(),
            }))
        }
    }
}

/// Any set of strings, with only what is known of a datatype.
pub fn opaque(value: &Value) -> Datatype {
    let (kind, literals) = match value {
        Value::Data(datatype) => return Datatype::clone(datatype),
        Value::Any => {
            return Datatype {
                description: "string".into(),
                allows_empty: true,
                sample: Sample::Text("a".into()),
                members: Members::default(),
            };
        }
        Value::Strings(all) => ("string", all),
        Value::Tokens(all) => ("token", all),
    };
    let listed: Vec<_> = literals.iter().map(|literal| format!("{literal:?}")).collect();
    Datatype {
        description: format!("{kind} among {}", listed.join(", ")).into(),
        allows_empty: literals.iter().any(|literal| literal.is_empty()),
        sample: Sample::Text(literals.first().cloned().unwrap_or_default()),
        members: Members::default(),
    }
}
