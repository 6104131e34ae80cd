//! A drawing of one state as plain data, so that the explorer can show it and know no protocol.
//!
//! ```
//! use comity_models::picture::{Picture, Tone};
//! # use comity_models::{Checkable, View};
//!
//! /// Each node's state says whether it has the token.
//! fn draw<A: Checkable<State = bool>>(view: &View<A>) -> Picture {
//!     let mut picture = Picture::ring(view);
//!     for (id, &has_token) in view.live() {
//!         if has_token {
//!             picture.node(id).role("token", Tone::Active);
//!         }
//!     }
//!     picture
//! }
//! ```

use std::fmt::Display;

use serde::{Deserialize, Serialize};
use stateright::actor::{Actor, Id};

use super::View;

/// Nodes joined by arrows, and tables beneath them. Any part may be empty.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Picture {
    /// How the nodes are placed.
    pub layout: Layout,
    /// The actors and things that are drawn.
    pub nodes: Vec<Node>,
    /// The arrows.
    pub edges: Vec<Edge>,
    /// The tables.
    pub tables: Vec<Table>,
    /// What matters in this state, in a sentence.
    pub caption: Option<Text>,
    /// How to read the picture.
    pub legend: Option<String>,
}

/// How nodes are placed.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Layout {
    /// Clockwise from the top, in order.
    #[default]
    Ring,
    /// Each in its [`Node::row`], from left to right.
    Rows,
}

/// What a part of a picture means. The explorer chooses a colour and a mark for each.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Tone {
    /// Nothing special.
    #[default]
    Plain,
    /// Idle, or of no account now.
    Muted,
    /// Waits for something.
    Waiting,
    /// Holds, leads or works.
    Active,
    /// Has reached its goal.
    Good,
    /// Shows a fault.
    Bad,
}

/// A badge, a cell or a caption. It is shown as it is, never as markup.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Text {
    /// The words.
    pub text: String,
    /// What they mean.
    pub tone: Tone,
}

/// An actor, or a thing such as a resource.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Node {
    /// The actor that this stands for.
    pub actor: Option<usize>,
    /// Its name. An actor without one goes by the name that it has in the trace.
    pub label: Option<String>,
    /// Its row from the top, under [`Layout::Rows`].
    pub row: usize,
    /// Whether the actor has crashed.
    pub down: bool,
    /// What the node as a whole is doing.
    pub tone: Tone,
    /// A few words each, shown beside it.
    pub badges: Vec<Text>,
}

/// An arrow between two nodes.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Edge {
    /// Where it starts, as an index into [`Picture::nodes`].
    pub from: usize,
    /// Where it points.
    pub to: usize,
    /// A word or two, or nothing.
    pub label: String,
    /// What it means.
    pub tone: Tone,
    /// Whether it is dashed, as suits something under way or only believed.
    pub dashed: bool,
}

/// A table. The first cell of each row is its heading.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Table {
    /// What it lists.
    pub title: String,
    /// The heading of each column.
    pub columns: Vec<String>,
    /// The cells, row by row.
    pub rows: Vec<Vec<Text>>,
}

impl Picture {
    /// A picture with nothing in it yet.
    pub fn new(layout: Layout) -> Self {
        Self { layout, ..Self::default() }
    }

    /// The actors of `view` on a circle.
    pub fn ring<A: Actor, H>(view: &View<A, H>) -> Self {
        Self { layout: Layout::Ring, ..Self::rows(view, |_| 0) }
    }

    /// The actors of `view`, each in the row that `row` gives it.
    pub fn rows<A: Actor, H>(view: &View<A, H>, row: impl Fn(Id) -> usize) -> Self {
        let mut picture = Self::new(Layout::Rows);
        for id in view.ids() {
            picture.actor(view, id, row(id));
        }
        picture
    }

    /// Adds an actor to a picture that shows only some, and returns the number by which to refer
    /// to it.
    pub fn actor<A: Actor, H>(&mut self, view: &View<A, H>, id: Id, row: usize) -> usize {
        self.nodes.push(Node {
            actor: Some(id.into()),
            row,
            down: !view.is_up(id),
            ..Node::default()
        });
        self.nodes.len() - 1
    }

    /// Adds a node that is no actor, and returns the number by which to refer to it.
    pub fn thing(&mut self, label: impl Display, row: usize) -> usize {
        self.nodes.push(Node { label: Some(label.to_string()), row, ..Node::default() });
        self.nodes.len() - 1
    }

    /// A node by its number. In [`ring`](Self::ring) and [`rows`](Self::rows), an actor's is its id.
    ///
    /// # Panics
    ///
    /// If the picture has no such node.
    pub fn node(&mut self, node: impl Into<Id>) -> &mut Node {
        &mut self.nodes[usize::from(node.into())]
    }

    /// Adds an arrow between two different nodes.
    pub fn edge(&mut self, from: impl Into<Id>, to: impl Into<Id>) -> &mut Edge {
        let (from, to) = (from.into().into(), to.into().into());
        self.edges.push_mut(Edge { from, to, ..Edge::default() })
    }

    /// Adds a table with no rows yet.
    pub fn table(
        &mut self,
        title: impl Display,
        columns: impl IntoIterator<Item: Display>,
    ) -> &mut Table {
        let columns = columns.into_iter().map(|column| column.to_string()).collect();
        self.tables.push_mut(Table { title: title.to_string(), columns, rows: Vec::new() })
    }

    /// Says what matters in this state.
    pub fn caption(&mut self, text: impl Display, tone: Tone) -> &mut Self {
        self.caption = Some(Text::new(text, tone));
        self
    }

    /// Says how to read the picture.
    pub fn legend(&mut self, text: impl Display) -> &mut Self {
        self.legend = Some(text.to_string());
        self
    }
}

impl Text {
    /// `text` in `tone`.
    pub fn new(text: impl Display, tone: Tone) -> Self {
        Self { text: text.to_string(), tone }
    }

    /// `text` with no special meaning.
    pub fn plain(text: impl Display) -> Self {
        Self::new(text, Tone::Plain)
    }
}

impl Node {
    /// Says what the node is doing: adds a badge, and gives the whole node its tone.
    pub fn role(&mut self, text: impl Display, tone: Tone) -> &mut Self {
        self.tone = tone;
        self.badge(text, tone)
    }

    /// Adds a badge.
    pub fn badge(&mut self, text: impl Display, tone: Tone) -> &mut Self {
        self.badges.push(Text::new(text, tone));
        self
    }
}

impl Edge {
    /// Writes `label` beside the arrow.
    pub fn label(&mut self, label: impl Display) -> &mut Self {
        self.label = label.to_string();
        self
    }

    /// Gives the arrow a meaning.
    pub fn tone(&mut self, tone: Tone) -> &mut Self {
        self.tone = tone;
        self
    }

    /// Dashes the arrow if `dashed`.
    pub fn dashed(&mut self, dashed: bool) -> &mut Self {
        self.dashed = dashed;
        self
    }
}

impl Table {
    /// Adds a row, with a cell for each column.
    pub fn row(&mut self, cells: impl IntoIterator<Item = Text>) -> &mut Self {
        self.rows.push(cells.into_iter().collect());
        self
    }
}
