//! The annotations of Bruynooghe, Leuschel and Sagonas, on programs with the same behaviours.

use expect_test::expect;
use residua_ann::Rigid;
use residua_bta::{Conditions, Control};
use residua_syntax::Store;

use crate::{Setup, reasons};

fn given(conditions: &str) -> Setup<'_> {
    Setup { conditions: Some(conditions), ..Setup::default() }
}

const WEAVE: &str = "
weave([], Rest, Rest).
weave([A|As], Bs, [A|Cs]) :- weave(Bs, As, Cs).";

#[test]
fn swapped_arguments_give_two_versions() {
    let setup = given("unfold_weave(A, _, _) :- ground(A).");
    expect![[r#"
        weave(static,dynamic,dynamic)
          :- memo weave_2
        weave_2(dynamic,static,dynamic)
          :- weave
    "#]]
    .assert_eq(&setup.outline(WEAVE, "weave([a,b], L, R)"));
    expect![[r#"
        3: the condition for weave/3 (unfold.pl:1) needs argument 1 ground; argument 1 has Bs, unknown since the entry
    "#]].assert_eq(&reasons(&setup.annotate(WEAVE, "weave([a,b], L, R)").1));
}

#[test]
fn a_list_of_unknowns_needs_the_list_norm() {
    let goal = "weave([X,Y], L, R)";
    expect![[r#"
        weave(list(dynamic),dynamic,dynamic)
          :- memo weave_2
        weave_2(dynamic,list(dynamic),dynamic)
          :- weave
    "#]]
    .assert_eq(&given("unfold_weave(A, _, _) :- nilterminated(A).").outline(WEAVE, goal));
    expect![[r#"
        weave(dynamic,dynamic,dynamic)
          :- memo weave
    "#]]
    .assert_eq(&given("unfold_weave(A, _, _) :- ground(A).").outline(WEAVE, goal));
}

#[test]
fn a_parser_is_unfolded_only_on_known_input() {
    let program = "
        padded(End, S0, S) :- token(pad, S0, S1), padded(End, S1, S).
        padded(End, S0, S) :- token(End, S0, S).
        token(T, [T|S], S).";
    let setup = given("unfold_token(_, _, _). unfold_padded(_, S, _) :- ground(S).");
    expect![[r#"
        padded(static,dynamic,dynamic)
          :- token, memo padded
          :- token
        token(static,dynamic,dynamic)
    "#]]
    .assert_eq(&setup.outline(program, "padded(stop, S0, S)"));
    expect![[r#"
        padded(dynamic,static,dynamic)
          :- token, padded
          :- token_2
        token(static,static,dynamic)
        token_2(dynamic,static,dynamic)
    "#]]
    .assert_eq(&setup.outline(program, "padded(End, [pad,stop], S)"));
}

const LIFT: &str = "
prove(_, []).
prove(Rules, [G|Gs]) :- pick(fn(rule, [G|Body]), Rules), prove(Rules, Body), prove(Rules, Gs).
pick(Rule, [R|_]) :- lift(R, Rule, [], _).
pick(Rule, [_|Rs]) :- pick(Rule, Rs).
lift(v(N), X, [], [N-X]).
lift(v(N), X, [N-X|S], [N-X|S]).
lift(v(N), X, [M-Y|S0], [M-Y|S]) :- N \\== M, lift(v(N), X, S0, S).
lift(fn(F, As), fn(F, Xs), S0, S) :- lift_all(As, Xs, S0, S).
lift_all([], [], S, S).
lift_all([A|As], [X|Xs], S0, S) :- lift(A, X, S0, S1), lift_all(As, Xs, S1, S).";

#[test]
fn lifting_unfolds_only_with_both_norms() {
    let goal = "prove([fn(rule, [fn(p, [v(1)])])], [fn(p, [X])])";
    let conditions = "
        unfold_prove(_, _) :- fail.
        unfold_pick(_, Rs) :- ground(Rs).
        unfold_lift(T, _, S, _) :- ground(T), RIGID(S).
        unfold_lift_all(T, _, S, _) :- ground(T), RIGID(S).";
    expect![[r#"
        prove(static,dynamic)
          :- pick, memo prove, memo prove
        pick(dynamic,static)
          :- lift
          :- pick
        lift(static,dynamic,static,dynamic)
          :- call \==, lift
          :- lift_all
        lift_all(static,dynamic,static,dynamic)
          :- lift, memo lift_all_2
        lift_all_2(static,dynamic,dynamic,dynamic)
          :- memo lift_2, memo lift_all_2
        lift_2(static,dynamic,dynamic,dynamic)
          :- semicall \==, memo lift_2
          :- memo lift_all_2
    "#]]
    .assert_eq(&given(&conditions.replace("RIGID", "ground")).outline(LIFT, goal));
    expect![[r#"
        prove(static,dynamic)
          :- pick, memo prove, memo prove
        pick(dynamic,static)
          :- lift
          :- pick
        lift(static,dynamic,static,dynamic)
          :- call \==, lift
          :- lift_all
        lift_all(static,dynamic,static,dynamic)
          :- lift, lift_all_2
        lift_all_2(static,dynamic,list(dynamic),dynamic)
          :- lift_2, lift_all_2
        lift_2(static,dynamic,list(dynamic),dynamic)
          :- semicall \==, lift_2
          :- lift_all_2
    "#]]
    .assert_eq(&given(&conditions.replace("RIGID", "bounded_list")).outline(LIFT, goal));
    expect![[r#"
        prove(static,list(semi))
          :- pick, prove_2, prove
        pick(semi,static)
          :- lift
          :- pick
        prove_2(static,semi)
          loops pick, memo prove_2, memo prove_2
        lift(static,semi,static,semi)
          :- call \==, lift
          :- lift_all
        lift_all(static,semi,static,semi)
          :- lift, lift_all_2
        lift_all_2(static,semi,list(semi),semi)
          :- lift_2, lift_all_2
        lift_2(static,semi,list(semi),semi)
          :- semicall \==, lift_2
          :- lift_all_2
    "#]]
    .assert_eq(&Setup::default().outline(LIFT, goal));
}

#[test]
fn a_matcher_keeps_its_pattern_static() {
    let program = "
        find(P, T) :- scan(P, T, P, T).
        scan([], _, _, _).
        scan([A|_], [B|_], P, [_|T]) :- A \\== B, scan(P, T, P, T).
        scan([A|As], [A|Bs], P, T) :- scan(As, Bs, P, T).";
    let setup = given("unfold_find(_, _). unfold_scan(_, A, _, B) :- ground(A), ground(B).");
    expect![[r#"
        find(static,dynamic)
          :- memo scan
        scan(static,dynamic,static,dynamic)
          :- semicall \==, memo scan
          :- memo scan
    "#]]
    .assert_eq(&setup.outline(program, "find([a,a,b], T)"));
}

#[test]
fn a_disjunction_may_be_entailed_when_neither_side_is() {
    let program = "
        top :- one(X, Y), use(X, Y), use(X, _).
        one(a, _).
        one(_, b).
        use(_, _).";
    let outline = given("unfold_use(X, Y) :- ground(X) ; ground(Y).").outline(program, "top");
    expect![[r#"
        top()
          :- one, use, memo use
        one(dynamic,dynamic)
        use(dynamic,dynamic)
    "#]]
    .assert_eq(&outline);
}

#[test]
fn online_control_carries_the_conditions() {
    let setup =
        Setup { control: Control::Online, ..given("unfold_weave(A, B, _) :- ground(A) ; bounded_list(B).") };
    expect![[r#"
        weave((static ; list(dynamic) ; (dynamic)),(static ; list(dynamic) ; (dynamic)),(static ; list(dynamic) ; (dynamic)))
          :- online weave
    "#]].assert_eq(&setup.outline(WEAVE, "weave([a], L, R)"));
    let condition = setup.annotate(WEAVE, "weave([a], L, R)").1.versions.remove(0).condition;
    assert_eq!(condition, Some(vec![vec![(0, Rigid::Ground)], vec![(1, Rigid::List)]]));
}

#[test]
fn bad_conditions_are_all_reported() {
    let text = "p(X).\nunfold_p(a).\nunfold_p(X) :- nonvar(X).\nunfold_p(X) :- ground(Y).\nunfold_p(X, X).\nunfold_p(";
    let errors = Conditions::read(&mut Store::new(), "unfold.pl", text).unwrap_err();
    assert_eq!(errors.iter().map(|error| error.line).collect::<Vec<_>>(), [1, 2, 3, 4, 5, 6]);
    expect![[r#"
        expected a clause for unfold_NAME, found p(A)
        argument 1 of the head must be a variable of its own
        nonvar/1 is not a test: use ground/1, bounded_list/1, nilterminated/1, true or fail
        ground/1 must test an argument of the head
        argument 2 of the head must be a variable of its own
    "#]]
    .assert_eq(&errors[..5].iter().map(|error| format!("{}\n", error.message)).collect::<String>());
    let warnings = given("\nunfold_waeve(_, _, _).").run(WEAVE, "weave(A, B, C)").1.unwrap().warnings;
    expect!["2: condition on unknown predicate waeve/3; did you mean weave/3?"]
        .assert_eq(&format!("{}: {}", warnings[0].line, warnings[0].message));
}
