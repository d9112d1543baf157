//! The programs in `examples/`.

use residua_harness::remaining;

use crate::folder::{Folder, Run, assert_agrees, header};

#[test]
fn each_example_is_compiled_away_under_each_control() {
    let folder = Folder::new();
    let examples = [
        ("interpreter", &["while", ":=", "lookup", "store", "eval"][..]),
        ("matcher", &["one_of", "accepts", "member"]),
        ("grammar", &["=..", "member"]),
    ];
    for (name, gone) in examples {
        let file = format!("examples/{name}.pl");
        let program = folder.text(&file);
        let (goal, queries) = header(&program);
        for flags in ["", "--no-polish", "--pure", "--control hybrid", "--control online"] {
            let residual = folder.specialise(&format!("{file} {flags}"), goal).ok();
            assert_agrees(&program, &residual, &queries);
            if flags.is_empty() {
                let gone: Vec<_> = gone.iter().map(|&name| name.to_owned()).collect();
                assert_eq!(remaining(&residual, goal, &gone), Ok(vec![]), "{residual}");
            }
        }
    }
}

#[test]
fn prolog_keeps_a_specialiser_as_a_co_process() {
    let folder = Folder::new();
    folder.compile("examples/matcher.pl --entry matches(static,dynamic)", "matcher");
    let printed = Run::of(folder.command("swipl").args(["examples/coprocess.pl", "matcher.gx"])).ok();
    let found: Vec<_> = printed.lines().map(|line| line.split_once(" matches ").unwrap().1).collect();
    assert_eq!(found, ["['main.pl','lists.pm']", "['main.pl','main.rs']", "['a.c']"]);
}
