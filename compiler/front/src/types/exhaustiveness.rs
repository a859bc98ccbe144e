//! Finds a value that no pattern matches.
//!
//! This is the search of Maranget's "Warnings for pattern matching" (2007). The patterns form a
//! matrix, one row each. If the first column mentions every constructor of its type, each one is
//! tried with the rows that admit it; otherwise a missing constructor starts the example, and
//! only the rows that begin with a wildcard can still exclude it. For `Some 1 | None` that gives
//! `Some`, then a number that is not 1: `Some 0`.

use effc_base::text::{commas, join};
use effc_syntax::print_literal;
use rustc_hash::FxHashSet;

use super::declarations::{ConstructorId, DataId, Declarations};
use super::tree::{Literal, Pattern, PatternKind};

pub enum Coverage {
    Exhaustive,
    /// With a value that is not matched, as Eff source.
    Missing(String),
    /// The search, which is exponential at worst, was given up.
    Unknown,
}

pub fn coverage(declarations: &Declarations, patterns: &[&Pattern]) -> Coverage {
    const BUDGET: usize = 2_000_000;
    let mut search = Search { declarations, budget: BUDGET };
    match search.unmatched(patterns.iter().map(|&pattern| vec![Some(pattern)]).collect(), 1) {
        _ if search.budget == 0 => Coverage::Unknown,
        Some(mut example) => {
            Coverage::Missing(example.pop().map_or("_".into(), |value| value.text))
        }
        None => Coverage::Exhaustive,
    }
}

/// The columns of a row, last first; `None` is a wildcard.
type Row<'p> = Vec<Option<&'p Pattern>>;

#[derive(Clone, PartialEq)]
enum Head<'p> {
    Tuple(usize),
    Array(usize),
    Stamp,
    Record(DataId),
    Constructor(ConstructorId),
    Literal(&'p Literal),
}

#[derive(Clone)]
struct Example {
    text: String,
    is_atomic: bool,
    /// For a pair, how it reads as the argument of `::`.
    as_cons: Option<String>,
}

impl Example {
    fn as_argument(&self) -> String {
        if self.is_atomic { self.text.clone() } else { format!("({})", self.text) }
    }
}

struct Search<'d> {
    declarations: &'d Declarations,
    budget: usize,
}

impl Search<'_> {
    /// Values for the `width` columns, last first, that no row matches.
    fn unmatched<'p>(&mut self, rows: Vec<Row<'p>>, width: usize) -> Option<Vec<Example>> {
        self.budget = self.budget.saturating_sub(1 + rows.len() * (1 + width / 16));
        if rows.is_empty() {
            return Some(vec![atom("_"); width]);
        }
        if self.budget == 0 || rows.iter().any(|row| row.iter().all(Option::is_none)) {
            return None;
        }
        let mut split = Vec::new();
        for mut row in rows {
            let first = row.pop().flatten();
            split_alternatives(first, &row, &mut split);
        }
        let heads: Vec<Head<'p>> = split.iter().filter_map(|(first, _)| head(*first)).collect();
        let all = match self.complete(&heads) {
            Ok(all) => all,
            Err(missing) => {
                let rest = split.into_iter().filter(|(first, _)| first.is_none());
                let mut example = self.unmatched(rest.map(|(_, row)| row).collect(), width - 1)?;
                example.push(missing);
                return Some(example);
            }
        };
        all.into_iter().find_map(|wanted| {
            let arity = self.arity(&wanted);
            let admits = |first: Option<&'p Pattern>| head(first).is_none_or(|own| own == wanted);
            let rows = split.iter().filter(|(first, _)| admits(*first)).map(|(first, row)| {
                let part = |index: usize| first.map(|pattern| &pattern.children()[index]);
                row.iter().copied().chain((0..arity).rev().map(part)).collect()
            });
            let mut example = self.unmatched(rows.collect(), width - 1 + arity)?;
            let parts = example.drain(width - 1..).rev().collect();
            example.push(self.build(&wanted, parts));
            Some(example)
        })
    }

    /// Every head of the column's type if `heads` has them all, or else a value with none of them.
    fn complete<'p>(&self, heads: &[Head<'p>]) -> Result<Vec<Head<'p>>, Example> {
        match heads.first().ok_or_else(|| atom("_"))? {
            only @ (Head::Tuple(_) | Head::Record(_)) => Ok(vec![only.clone()]),
            Head::Array(_) => {
                let is_missing = |length: &usize| !heads.contains(&Head::Array(*length));
                let length = (0..).find(is_missing).unwrap_or_default();
                Err(self.build(&Head::Array(length), vec![atom("_"); length]))
            }
            // There may always be more exceptions.
            Head::Stamp => Err(atom("_")),
            Head::Constructor(id) if self.declarations.constructors[*id].data == DataId::EXN => {
                Err(atom("_"))
            }
            Head::Constructor(first) => {
                let seen: FxHashSet<_> = heads.iter().filter_map(Head::constructor).collect();
                let all =
                    self.declarations.constructors_of(self.declarations.constructors[*first].data);
                match all.iter().find(|each| !seen.contains(each)).copied().map(Head::Constructor) {
                    Some(missing) => {
                        Err(self.build(&missing, vec![atom("_"); self.arity(&missing)]))
                    }
                    None => Ok(all.iter().copied().map(Head::Constructor).collect()),
                }
            }
            Head::Literal(first) => {
                let seen: FxHashSet<_> = heads.iter().filter_map(Head::literal).collect();
                let candidate = |index: usize| match first {
                    Literal::Int(_) => Literal::Int(index.into()),
                    Literal::Int64(_) => Literal::Int64(index as i64),
                    Literal::Float(_) => Literal::Float(index as f64),
                    Literal::String(_) => Literal::String(vec![b'*'; index].into()),
                    Literal::Char(_) => Literal::Char(b'a'.wrapping_add(index as u8)),
                };
                let mut candidates = (0..=seen.len()).map(|index| print_literal(&candidate(index)));
                match candidates.find(|text| !seen.contains(text)) {
                    Some(text) => Err(atom(text)),
                    None => Ok(heads.to_vec()),
                }
            }
        }
    }

    fn arity(&self, head: &Head<'_>) -> usize {
        match head {
            Head::Tuple(arity) | Head::Array(arity) => *arity,
            Head::Record(data) => self.declarations.fields_of(*data).len(),
            Head::Constructor(id) => {
                usize::from(self.declarations.constructors[*id].argument.is_some())
            }
            Head::Literal(_) | Head::Stamp => 0,
        }
    }

    fn build(&self, head: &Head<'_>, parts: Vec<Example>) -> Example {
        let texts = parts.iter().map(|part| &part.text);
        match head {
            Head::Tuple(_) => {
                let cons = |tail: &Example| format!("{} :: {}", parts[0].as_argument(), tail.text);
                Example { as_cons: parts.get(1).map(cons), ..atom(format!("({})", commas(texts))) }
            }
            Head::Array(_) => atom(format!("[|{}|]", join(texts, "; "))),
            Head::Stamp => atom("_"),
            Head::Record(data) => {
                let fields = self.declarations.fields_of(*data).iter().zip(texts);
                let fields = fields.map(|(field, text)| format!("{} = {text}", field.name.text));
                atom(format!("{{{}}}", join(fields, "; ")))
            }
            Head::Constructor(id) => {
                match (&self.declarations.constructors[*id].name, &parts[..]) {
                    (name, []) => atom(&**name),
                    (_, [pair]) if *id == ConstructorId::CONS => {
                        compound(pair.as_cons.clone().unwrap_or_else(|| "_ :: _".into()))
                    }
                    (name, [argument, ..]) => {
                        compound(format!("{name} {}", argument.as_argument()))
                    }
                }
            }
            Head::Literal(literal) => atom(print_literal(literal)),
        }
    }
}

impl Head<'_> {
    fn constructor(&self) -> Option<ConstructorId> {
        if let Self::Constructor(id) = self { Some(*id) } else { None }
    }

    fn literal(&self) -> Option<String> {
        if let Self::Literal(literal) = self { Some(print_literal(literal)) } else { None }
    }
}

fn atom(text: impl Into<String>) -> Example {
    Example { text: text.into(), is_atomic: true, as_cons: None }
}

fn compound(text: String) -> Example {
    Example { is_atomic: false, ..atom(text) }
}

/// Adds a row for each alternative of `first`, looking through variables.
fn split_alternatives<'p>(
    first: Option<&'p Pattern>,
    rest: &Row<'p>,
    rows: &mut Vec<(Option<&'p Pattern>, Row<'p>)>,
) {
    match first.map(|pattern| &pattern.kind) {
        None | Some(PatternKind::Wildcard) => rows.push((None, rest.clone())),
        Some(PatternKind::Bind(_, inner)) => split_alternatives(inner.as_deref(), rest, rows),
        Some(PatternKind::Or(alternatives)) => {
            alternatives.iter().for_each(|each| split_alternatives(Some(each), rest, rows));
        }
        Some(_) => rows.push((first, rest.clone())),
    }
}

fn head(pattern: Option<&Pattern>) -> Option<Head<'_>> {
    match &pattern?.kind {
        PatternKind::Tuple(parts) => Some(Head::Tuple(parts.len())),
        PatternKind::Array(parts) => Some(Head::Array(parts.len())),
        PatternKind::Stamp(_) => Some(Head::Stamp),
        PatternKind::Record(data, _) => Some(Head::Record(*data)),
        PatternKind::Construct(id, _) => Some(Head::Constructor(*id)),
        PatternKind::Literal(literal) => Some(Head::Literal(literal)),
        PatternKind::Wildcard | PatternKind::Bind(..) | PatternKind::Or(_) => None,
    }
}
