//! A value's type and effects, as the compiler writes them: `int ->{Ask, e} 'a Queue.t`.

use effc_front::infer::scope::Meaning;
use effc_syntax::tree::Name;

use super::Source;
use crate::{Kind, Mention, Piece, Role};

impl Source<'_> {
    pub(super) fn inferred(&self, name: &Name) -> Vec<Piece> {
        let shown = effc_front::effects::value_name(&name.text).unwrap_or_default();
        let head = [
            ("val", Role::Keyword),
            (" ", Role::Plain),
            (&shown, Role::Name),
            (" : ", Role::Plain),
        ];
        head.into_iter()
            .map(|(text, role)| Piece::new(text, role))
            .chain(self.type_of(name))
            .collect()
    }

    /// Puts the effects on the arrows of a written type, which keeps its aliases and its layout. Where
    /// an alias hides an arrow, or data has effects, only the inferred type can show them, and that comes second.
    pub(super) fn with_effects(
        &self,
        name: &Name,
        written: Vec<Piece>,
    ) -> (Vec<Piece>, Vec<Piece>) {
        let (is_arrow, inferred) =
            (|piece: &Piece| matches!(&*piece.text, "->" | "=>"), self.type_of(name));
        let count = |pieces: &[Piece]| pieces.iter().filter(|piece| piece.is_inferred).count();
        // Each arrow, with the effects that touch it.
        let runs = inferred
            .chunk_by(|one, next| [one, next].iter().all(|it| it.is_inferred || is_arrow(it)));
        let arrows: Vec<&[Piece]> = runs.filter(|run| run.iter().any(is_arrow)).collect();
        let fits = arrows.len() == written.iter().filter(|piece| is_arrow(piece)).count()
            && arrows.iter().map(|run| count(run)).sum::<usize>() == count(&inferred);
        if fits {
            let mut arrows = arrows.into_iter();
            let mut replace = |piece| {
                if is_arrow(&piece) {
                    arrows.next().unwrap_or_default().into()
                } else {
                    vec![piece]
                }
            };
            return (written.into_iter().flat_map(&mut replace).collect(), Vec::new());
        }
        (written, if count(&inferred) == 0 { Vec::new() } else { inferred })
    }

    fn type_of(&self, name: &Name) -> Vec<Piece> {
        let checked = self.reader.checked;
        let text =
            match self.reader.references.get(&(self.id, name.span.start)).map(|it| &it.meaning) {
                Some(Meaning::Variable(id)) => checked.effects().signature(&checked.program, *id),
                _ => None,
            };
        let (mut rest, mut pieces, mut is_in_braces) =
            (text.as_deref().unwrap_or_default(), Vec::new(), false);
        while let Some(first) = rest.chars().next() {
            let is_in_word = |each: char| each.is_alphanumeric() || "_'.#".contains(each);
            let length = match rest.find(|each| !is_in_word(each)).unwrap_or(rest.len()) {
                0 if rest.starts_with("->") || rest.starts_with("=>") => 2,
                0 => first.len_utf8(),
                length => length,
            };
            let word;
            (word, rest) = rest.split_at(length);
            is_in_braces |= first == '{';
            let piece = if is_in_braces { self.effect(word) } else { self.type_name(word, rest) };
            pieces.push(Piece { is_inferred: is_in_braces, ..piece });
            is_in_braces &= first != '}';
        }
        pieces
    }

    fn effect(&self, word: &str) -> Piece {
        if !word.starts_with(|first: char| first.is_uppercase() || first == '#') {
            return Piece::new(word, Role::Plain);
        }
        let path = word.trim_start_matches('#');
        let place = self.reader.effects.get(path).map(|&span| self.reader.place(span));
        let kinds = &[Kind::Effect, Kind::Exception];
        Piece::new(
            word,
            Role::Mention(Mention { place, path: path.into(), is_absolute: true, kinds }),
        )
    }

    /// A type of the page's own module is shown without it.
    fn type_name(&self, word: &str, rest: &str) -> Piece {
        if !word.starts_with(char::is_alphabetic) || rest.starts_with(':') {
            return Piece::new(word, Role::Plain);
        }
        let short = word.strip_prefix(self.module).and_then(|rest| rest.strip_prefix('.'));
        let mention =
            Mention { place: None, path: word.into(), is_absolute: true, kinds: &[Kind::Type] };
        Piece::new(short.unwrap_or(word), Role::Mention(mention))
    }
}
