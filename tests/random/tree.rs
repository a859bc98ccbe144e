//! A generated expression: text with typed holes, so that any part can be swapped for a simpler one.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Int,
    Bool,
    Float,
    Unit,
    Text,
    List,
    Pair,
    Maybe,
    Function,
    /// Only variables have the types from here on.
    Ref,
    Cell,
}

impl Type {
    pub const VALUES: [Self; 9] = [
        Self::Int,
        Self::Bool,
        Self::Float,
        Self::Unit,
        Self::Text,
        Self::List,
        Self::Pair,
        Self::Maybe,
        Self::Function,
    ];

    pub fn simplest(self) -> &'static str {
        match self {
            Self::Int => "1",
            Self::Bool => "true",
            Self::Float => "1.5",
            Self::Unit => "()",
            Self::Text => "\"a\"",
            Self::List => "[1]",
            Self::Pair => "(1, 1.5)",
            Self::Maybe => "(Some 1)",
            Self::Function => "succ",
            Self::Ref => "(ref 1)",
            Self::Cell => "(counter 1)",
        }
    }
}

#[derive(Clone)]
pub struct Node {
    pub ty: Type,
    /// Each `$` stands for the next child.
    pub template: String,
    pub children: Vec<Node>,
}

impl Node {
    pub fn new(ty: Type, template: impl Into<String>, children: Vec<Node>) -> Self {
        Self { ty, template: template.into(), children }
    }

    pub fn text(&self) -> String {
        let mut children = self.children.iter();
        let mut pieces = self.template.split('$');
        let mut text = pieces.next().unwrap_or_default().to_string();
        for piece in pieces {
            text += &children.next().expect("there is a child for each hole").text();
            text += piece;
        }
        if self.template.contains(' ') { format!("({text})") } else { text }
    }

    /// Itself and everything below it, outermost first.
    pub fn descendants(&self) -> Vec<&Node> {
        [self].into_iter().chain(self.children.iter().flat_map(Node::descendants)).collect()
    }

    /// The node at a position in [`Self::descendants`].
    pub fn at(&mut self, mut position: usize) -> &mut Node {
        if position == 0 {
            return self;
        }
        position -= 1;
        for child in &mut self.children {
            match position.checked_sub(child.descendants().len()) {
                Some(rest) => position = rest,
                None => return child.at(position),
            }
        }
        unreachable!("the position is in range")
    }
}
