//! LOGEN's sample annotations. They come without goals, so these are ours.

use std::path::Path;

use residua_harness::{read_text, stem};

use super::Task;
use crate::Outcome;
use crate::worker::Input;

/// A program, a goal that fits its filters, and instances of the goal.
const GOALS: &[(&str, &str, &[&str])] = &[
    ("append", "test(L,R)", &["test([p,q],R)", "test(L,[a,a,c,z,x,y])", "test(L,R)"]),
    ("append", "app(X,Y,Z)", &["app([1],[2],Z)", "app(X,Y,[1,2])", "app(X,X,[1,1])"]),
    ("hide_nf", "p(X)", &["p(X)", "p(a)", "p(b)"]),
    ("hide_nf", "t(X,Y)", &["t(X,Y)", "t(X,X)", "t(a,Y)"]),
    ("lambdaint", "fib(N,F)", &["fib(0,F)", "fib(9,F)", "fib(4,6)"]),
    ("lambdaint", "bench(L,U)", &["bench(2,5)", "bench(3,1)"]),
    (
        "lambdaint",
        "eval(let(y,plus(var(x),cst(1)),times(var(y),var(y))),[x/X],R)",
        &[
            "eval(let(y,plus(var(x),cst(1)),times(var(y),var(y))),[x/constr(4,[])],R)",
            "eval(let(y,plus(var(x),cst(1)),times(var(y),var(y))),[x/other],R)",
        ],
    ),
    ("liftsolve", "test(X,Y,Z)", &["test(term(cons,[a,term(null,[])]),Y,Z)", "test(X,Y,term(cons,[a,b]))"]),
    ("lookup", "test(V)", &["test(V)", "test(2)", "test(7)"]),
    ("lookup", "lookup(k,[j/1,k/2,k/3],V)", &["lookup(k,[j/1,k/2,k/3],V)", "lookup(k,[j/1,k/2,k/3],3)"]),
    (
        "match",
        "match([a,b,a],T)",
        &["match([a,b,a],[a,a,b,b,a,b,a])", "match([a,b,a],[b,a])", "match([a,b,a],[X,Y,Z])"],
    ),
    ("multiple_filters", "test(X)", &["test(X)", "test(c)", "test(z)"]),
    ("multiple_filters", "p(d,X)", &["p(d,X)", "p(d,a)"]),
    ("multiple_filters", "p(X,c)", &["p(X,c)", "p(a,c)"]),
    (
        "transpose",
        "transpose([A,B],T)",
        &["transpose([[1,2],[3,4]],T)", "transpose([A,B],[[1,2]])", "transpose([[1],[]],T)"],
    ),
];

pub fn tasks(path: &Path) -> Outcome<Vec<Task>> {
    let (program, annotations) = (path.with_extension(""), Input::Annotations(read_text(path)?));
    let tasks = GOALS.iter().filter(|row| row.0 == stem(&program)).map(|(_, goal, queries)| Task {
        input: annotations.clone(),
        ..Task::new(&program, goal, queries.iter().map(|&query| query.into()).collect())
    });
    let tasks: Vec<_> = tasks.collect();
    if tasks.is_empty() { Err("there is no goal for this file".into()) } else { Ok(tasks) }
}
