//! A clause, with one goal on each line.

use smallvec::SmallVec;

use super::names::Names;
use super::term::{Context, Writer};
use super::token::separate_symbol;
use crate::{Ops, Store, Term, View, atom};

/// A line break and the deepest indentation. The cap keeps the text of deep nesting linear in size.
const MARGIN: &str = "\n                                                                ";

/// The operators that the layout takes for granted.
const CONTROL: &[&str] = &[":-", "-->", "=>", ";", "->", "*->", "\\+"];

/// Writes a clause, a grammar rule or a directive, with its full stop and a newline.
///
/// Variables are named `A`, `B` and so on in order of appearance. One that occurs once is `_`, and one
/// that is alone in a branch or a negation is `_1`, `_2` and so on.
pub fn write_clause(out: &mut String, store: &Store, ops: &Ops, clause: Term) {
    let mut layout = Layout { out, store, writer: Writer::new(store, ops), names: Names::default() };
    layout.names.scan(store, clause);
    match store.view(clause) {
        View::Compound(neck @ (atom::NECK | atom::DCG_ARROW | atom::SSU_ARROW), &[head, body])
            if ops.are_standard(CONTROL) =>
        {
            layout.term(head, 1199);
            layout.out.extend([" ", store.name(neck), "\n    "]);
            layout.body(body, 4);
        }
        View::Compound(atom::NECK, &[body]) if ops.are_standard(CONTROL) => {
            layout.out.push_str(":- ");
            layout.body(body, 3);
        }
        _ => layout.term(clause, 1200),
    }
    separate_symbol(layout.out);
    layout.out.push_str(".\n");
}

/// A part of a body, from the loosest binding to the tightest.
#[derive(Clone, Copy)]
enum Part {
    Disjunction(Term),
    Branch(Term),
    Conjunction(Term),
    /// A goal of at most this priority.
    Goal(Term, u16),
    /// The comma after a goal, and a new line.
    Comma,
    /// A new line that starts with this operator or bracket, to the left of the goals.
    Hanging(&'static str),
}

struct Layout<'a> {
    out: &'a mut String,
    store: &'a Store,
    writer: Writer<'a>,
    names: Names,
}

impl Layout<'_> {
    fn term(&mut self, term: Term, priority: u16) {
        let var = &mut |out: &mut String, var| self.names.write(out, var);
        self.writer.write(self.out, term, Context::operand(priority), var);
    }

    fn new_line(&mut self, indent: usize) {
        self.out.push_str(&MARGIN[..MARGIN.len().min(1 + indent)]);
    }

    fn body(&mut self, body: Term, indent: usize) {
        let store = self.store;
        let mut todo: SmallVec<[(Part, usize); 16]> = SmallVec::new();
        todo.push((Part::Conjunction(body), indent));
        while let Some((part, indent)) = todo.pop() {
            let mut then =
                |parts: &[Part], indent| parts.iter().rev().for_each(|&part| todo.push((part, indent)));
            match part {
                Part::Disjunction(goal) => match store.matches(goal, atom::SEMICOLON) {
                    Some([left, right]) => {
                        then(&[Part::Branch(left), Part::Hanging(";   "), Part::Disjunction(right)], indent)
                    }
                    None => then(&[Part::Branch(goal)], indent),
                },
                Part::Branch(goal) => match store.view(goal) {
                    View::Compound(arrow @ (atom::ARROW | atom::SOFT_ARROW), &[test, action]) => {
                        let arrow = Part::Hanging(if arrow == atom::ARROW { "->  " } else { "*-> " });
                        then(&[Part::Conjunction(test), arrow, Part::Conjunction(action)], indent)
                    }
                    _ => then(&[Part::Conjunction(goal)], indent),
                },
                Part::Conjunction(goal) => match store.matches(goal, atom::COMMA) {
                    Some([first, rest]) => {
                        then(&[Part::Goal(first, 999), Part::Comma, Part::Conjunction(rest)], indent)
                    }
                    None => then(&[Part::Goal(goal, 999)], indent),
                },
                Part::Goal(goal, priority) => match store.view(goal) {
                    View::Compound(
                        atom::COMMA | atom::SEMICOLON | atom::ARROW | atom::SOFT_ARROW,
                        [_, _],
                    ) => {
                        self.out.push_str("(   ");
                        then(&[Part::Disjunction(goal), Part::Hanging(")")], indent + 4)
                    }
                    View::Compound(atom::NOT, &[inner]) => {
                        self.out.push_str("\\+ ");
                        then(&[Part::Goal(inner, 899)], indent + 3)
                    }
                    _ => self.term(goal, priority),
                },
                Part::Comma => {
                    self.out.push(',');
                    self.new_line(indent);
                }
                Part::Hanging(text) => {
                    self.new_line(indent - 4);
                    self.out.push_str(text);
                }
            }
        }
    }
}
